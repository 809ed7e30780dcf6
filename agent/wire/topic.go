// Package wire defines the MQTT topics and payloads, which docs/mqtt.md describes.
//
// Every payload carries state, not a change, so repeats and reordering are harmless. Decoders
// check all that they return: a message may come from anyone who can reach the broker.
package wire

import (
	"errors"
	"fmt"
	"path"
	"slices"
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
	// The topics of these end in the number of a GroundPart.
	KindTerrain    Kind = "terrain"
	KindVegetation Kind = "vegetation"
	// KindReceipt is of use only to the rig itself.
	KindReceipt Kind = "receipt"
)

// The kinds that only a network has. None is one of the above, so that a consumer that knows nothing
// of networks never takes its tiles for one transmitter's.
const (
	// KindNetwork is a Site with a Network.
	KindNetwork Kind = "network"
	KindHeard   Kind = "heard"
	KindBest    Kind = "best"
	// In the topics of these, the source's id stands between the two levels.
	KindTransmitterCells Kind = transmitterLevel + "/" + KindCells
	KindTransmitterMap   Kind = transmitterLevel + "/" + KindMap
	KindTransmitterModel Kind = transmitterLevel + "/" + KindModel
	KindScanCells        Kind = scanLevel + "/" + KindCells
)

func (k Kind) tiled() bool {
	return k == KindCells || k == KindMap || k == KindBest || k == KindTransmitterCells || k == KindTransmitterMap || k == KindScanCells
}

// pages is how many numbered topics a kind can have.
func (k Kind) pages() int {
	switch k {
	case KindHeard:
		return HeardPages
	case KindTerrain, KindVegetation:
		return maxGroundParts
	}
	return 0
}

// Rig names one device in one survey.
type Rig struct {
	Prefix, Survey, Device string
}

// Topic names one retained message of a rig. The fields that its Kind has no use for are zero.
type Topic struct {
	Rig
	Kind Kind
	Tile survey.Tile
	// Source is the Key of a network's transmitter or scanned channel.
	Source survey.Source
	Page   int // of KindHeard, or the part of a raster
}

// Topic is the rig's topic of a kind that has no tiles.
func (r Rig) Topic(kind Kind) Topic { return Topic{Rig: r, Kind: kind} }

// Of turns a topic of cells, a map or a model into that of one of a network's sources.
func (t Topic) Of(s survey.Source) Topic {
	level, _, _ := strings.Cut(Branch(s), "/")
	t.Kind, t.Source = Kind(level)+"/"+t.Kind, s.Key()
	return t
}

func (t Topic) String() string {
	kind := string(t.Kind)
	if _, part, ofSource := strings.Cut(kind, "/"); ofSource {
		kind = Branch(t.Source) + "/" + part
	}
	name := strings.Join([]string{t.Prefix, t.Survey, t.Device, kind}, "/")
	switch {
	case t.Kind.tiled():
		name += fmt.Sprintf("/%d/%d/%d", t.Tile.Layer, t.Tile.X, t.Tile.Y)
	case t.Kind.pages() > 0:
		name += fmt.Sprintf("/%d", t.Page)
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
	levels := strings.SplitN(rest, "/", 9)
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
	if err := t.parseAfterKind(levels[3:]); err != nil {
		return Topic{}, err
	}
	return t, nil
}

func (t *Topic) parseAfterKind(levels []string) (err error) {
	if (t.Kind == transmitterLevel || t.Kind == scanLevel) && len(levels) >= 2 {
		if t.Source, err = parseBranch(string(t.Kind), levels[0]); err != nil {
			return err
		}
		t.Kind, levels = t.Kind+"/"+Kind(levels[1]), levels[2:]
	}
	numbers := parseNumbers(levels)
	switch {
	case t.Kind.tiled():
		if len(numbers) != 3 {
			return fmt.Errorf("the topic does not end in %s/LAYER/X/Y", path.Base(string(t.Kind)))
		}
		t.Tile = survey.Tile{Layer: numbers[0], X: numbers[1], Y: numbers[2]}
	case t.Kind.pages() > 0:
		if len(numbers) != 1 || numbers[0] >= t.Kind.pages() {
			return fmt.Errorf("the topic does not end in %s/PAGE", t.Kind)
		}
		t.Page = numbers[0]
	case len(levels) > 0 || !slices.Contains([]Kind{KindStatus, KindSite, KindModel, KindReceipt, KindNetwork, KindTransmitterModel}, t.Kind):
		return ErrUnknownKind
	}
	return nil
}

// parseNumbers takes only the one spelling of each number, so that a tile has one topic. It returns nil for any other.
func parseNumbers(levels []string) (numbers []int) {
	for _, level := range levels {
		n, err := strconv.ParseUint(level, 10, 24)
		if err != nil || strconv.FormatUint(n, 10) != level {
			return nil
		}
		numbers = append(numbers, int(n))
	}
	return numbers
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
