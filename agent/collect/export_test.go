package collect

func (s SurveyState) Merged() bool { return s.merged }

func (r RigState) Databases() int { return r.databases }
