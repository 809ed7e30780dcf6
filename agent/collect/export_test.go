package collect

import "cgmap/model/survey"

func (c *Collector) SetLimits(limits survey.Limits) { c.limits = limits }

func (s SurveyState) Merged() bool { return s.merged }

func (r RigState) Databases() int { return r.databases }
