package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"cgmap/model/units"
)

// Version is the version of every payload. Adding a field or a topic does not change it.
const Version = 1

// MaxPayloadBytes bounds every message. It is within the default limit of common brokers.
const MaxPayloadBytes = 1_000_000

// maxRevision is the largest whole number that every JSON reader holds exactly.
const maxRevision = 1<<53 - 1

// Header starts every payload.
type Header struct {
	Version int `json:"version"`
	// Instance names the rig's database. Revisions compare only within one instance, and the cells
	// of different instances add up. It is empty in a status until the survey has begun.
	Instance string `json:"instance,omitempty"`
}

// NewHeader returns the header of this version.
func NewHeader(instance string) Header { return Header{Version: Version, Instance: instance} }

// Payload is any message's content.
type Payload interface {
	check() error
}

// Encode returns the bytes of a payload.
func Encode(p Payload) ([]byte, error) {
	data, err := json.Marshal(p)
	if err == nil && len(data) > MaxPayloadBytes {
		return nil, errTooLarge
	}
	return data, err
}

var errTooLarge = fmt.Errorf("the payload is over the limit of %d bytes", MaxPayloadBytes)

// Decode reads and checks a payload, as in Decode[wire.Site](data). It ignores unknown fields. An
// empty message is an error here: it means that someone cleared the topic.
func Decode[P Payload](data []byte) (P, error) {
	var p, none P
	if len(data) > MaxPayloadBytes {
		return none, errTooLarge
	}
	// A later version may not fit the fields at all, so its number is read first.
	var h Header
	if err := json.Unmarshal(data, &h); err != nil {
		return none, explainJSON(err)
	}
	if h.Version != Version {
		return none, fmt.Errorf("the payload has version %d, but this program reads version %d", h.Version, Version)
	}
	if err := json.Unmarshal(data, &p); err != nil {
		return none, explainJSON(err)
	}
	_, isStatus := Payload(p).(Status)
	if !validInstance(h.Instance) && (!isStatus || h.Instance != "") {
		return none, errors.New("instance must be 16 hexadecimal digits")
	}
	if err := p.check(); err != nil {
		return none, err
	}
	return p, nil
}

func explainJSON(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf("%s cannot be %.40s", wrong.Field, wrong.Value)
	}
	return fmt.Errorf("the payload is not a JSON object of the right form: %.200s", err.Error())
}

func validInstance(instance string) bool {
	n, err := strconv.ParseUint(instance, 16, 64)
	return err == nil && fmt.Sprintf("%016x", n) == instance
}

func checkLevel(level units.Level) error {
	if level != units.Calibrated && level != units.Relative {
		return fmt.Errorf("level must be %s or %s", units.Calibrated, units.Relative)
	}
	return nil
}

func checkRevision(revision uint64) error {
	if revision == 0 || revision > maxRevision {
		return errors.New("revision must be from 1 to 2^53 - 1")
	}
	return nil
}

// Round keeps so many decimals, so that a number is short in JSON.
func Round[N ~float32 | ~float64](x N, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(float64(x)*scale)/scale + 0 // adding zero turns −0 into 0
}
