// Package wire defines the MQTT topics and payloads, which docs/mqtt.md describes.
//
// Every payload carries state, not a change, so repeats and reordering are harmless. Decoders
// check all that they return: a message may come from anyone who can reach the broker.
package wire

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"cgmap/model/survey"
)

// DefaultPrefix starts every topic unless the settings name another.
const DefaultPrefix = "cgm"

const (
	maxNameBytes    = 64
	maxPrefixLevels = 8
)

// Kind is the level of a topic that says what its payload is.
type Kind string

// The kinds of message.
const (
	KindStatus Kind = "status"
	KindSite   Kind = "site"
	KindCells  Kind = "cells"
	KindMap    Kind = "map"
	KindModel  Kind = "model"
	// KindReceipt is of use only to the rig itself.
	KindReceipt Kind = "receipt"
)

func (k Kind) tiled() bool { return k == KindCells || k == KindMap }

// Rig names one device in one survey.
type Rig struct {
	Prefix, Survey, Device string
}

// Topic names one retained message of a rig. Tile is zero unless Kind is KindCells or KindMap.
type Topic struct {
	Rig
	Kind Kind
	Tile survey.Tile
}

// Topic is the rig's topic of a kind that has no tiles.
func (r Rig) Topic(kind Kind) Topic { return Topic{Rig: r, Kind: kind} }

func (t Topic) String() string {
	name := strings.Join([]string{t.Prefix, t.Survey, t.Device, string(t.Kind)}, "/")
	if t.Kind.tiled() {
		name += fmt.Sprintf("/%d/%d/%d", t.Tile.Layer, t.Tile.X, t.Tile.Y)
	}
	return name
}

// Filter matches every topic of a survey, or of all surveys if the name is empty.
func Filter(prefix, surveyName string) string {
	if surveyName == "" {
		return prefix + "/#"
	}
	return prefix + "/" + surveyName + "/#"
}

// ErrUnknownKind marks a topic that a later release may have added. Consumers should ignore it.
var ErrUnknownKind = errors.New("unknown kind of message")

// ParseTopic is the inverse of Topic.String.
func ParseTopic(prefix, name string) (Topic, error) {
	rest, ok := strings.CutPrefix(name, prefix+"/")
	levels := strings.SplitN(rest, "/", 7)
	if !ok || len(levels) < 3 {
		return Topic{}, fmt.Errorf("the topic is not %s/SURVEY/DEVICE/KIND", prefix)
	}
	t := Topic{Rig: Rig{Prefix: prefix, Survey: levels[0], Device: levels[1]}, Kind: Kind(levels[2])}
	if err := CheckName(t.Survey); err != nil {
		return Topic{}, fmt.Errorf("the survey's name %w", err)
	}
	if err := CheckName(t.Device); err != nil {
		return Topic{}, fmt.Errorf("the device's name %w", err)
	}
	switch t.Kind {
	case KindCells, KindMap:
		if t.Tile, ok = parseTile(levels[3:]); !ok {
			return Topic{}, fmt.Errorf("the topic does not end in %s/LAYER/X/Y", t.Kind)
		}
	case KindStatus, KindSite, KindModel, KindReceipt:
		if len(levels) > 3 {
			return Topic{}, ErrUnknownKind
		}
	default:
		return Topic{}, ErrUnknownKind
	}
	return t, nil
}

// parseTile takes only the one spelling of each number, so that a tile has one topic.
func parseTile(levels []string) (survey.Tile, bool) {
	var numbers [3]int
	if len(levels) != len(numbers) {
		return survey.Tile{}, false
	}
	for i, level := range levels {
		n, err := strconv.ParseUint(level, 10, 24)
		if err != nil || strconv.FormatUint(n, 10) != level {
			return survey.Tile{}, false
		}
		numbers[i] = int(n)
	}
	return survey.Tile{Layer: numbers[0], X: numbers[1], Y: numbers[2]}, true
}

// CheckName refuses a survey's or device's name that would change a topic's meaning, or that some
// brokers reject. The error completes a sentence that starts with the name.
func CheckName(name string) error {
	switch {
	case name == "" || len(name) > maxNameBytes:
		return fmt.Errorf("must have 1 to %d bytes", maxNameBytes)
	case strings.ContainsAny(name, "/+#") || name[0] == '$' || name == "*" || name == ">":
		return errors.New("must not hold / + or #, start with $, or be * or >: these have a meaning in topics")
	case !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }):
		return errors.New("must not hold spaces or control characters, which brokers refuse in topics: use - or _")
	}
	return nil
}

// CheckPrefix is CheckName for a prefix, which may have several levels.
func CheckPrefix(prefix string) error {
	levels := strings.Split(prefix, "/")
	if len(levels) > maxPrefixLevels {
		return fmt.Errorf("must have at most %d levels", maxPrefixLevels)
	}
	for _, level := range levels {
		if err := CheckName(level); err != nil {
			return fmt.Errorf("is levels joined by /, and each %w", err)
		}
	}
	return nil
}
