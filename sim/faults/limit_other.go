//go:build !linux

package faults

import "errors"

func limitFileSize(int, bool, uint64) error { return errors.New("failing writes need Linux") }
