package store_test

import (
	"bytes"
	"fmt"
	"os"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

func beginNetwork(t *testing.T, path string) (*store.DB, *store.Survey) {
	t.Helper()
	d := campus(t)
	d.Site.Transmitter, d.Site.Network = nil, &site.Network{Listed: []site.Listing{
		{ID: "1", Position: &geo.LatLon{Lat: -33.9, Lon: 151.2}, HeightM: new(9.0), Antenna: &site.Antenna{AzimuthDeg: 40}}, {ID: "=bare/+#"},
	}}
	db, err := store.Open(path, store.Options{})
	check(t, err)
	t.Cleanup(func() { db.Close() })
	s, err := db.Begin(d)
	check(t, err)
	return db, s
}

// scanFlight stores a flight whose every three readings are a scan of five transmitters' channel.
func scanFlight(t *testing.T, s *store.Survey) (*survey.NetworkGridder, []survey.Sample) {
	d, f := s.Description(), newFlight(t)
	gridder := survey.NewNetworkGridder(d.Site, d.Rules, survey.DefaultLimits())
	for range 6 {
		samples := f.next(300).Samples
		for i := range samples {
			samples[i].Source = survey.Source{Transmitter: fmt.Sprint(i%5, "@1300"), Channel: "1300", Frequency: 1.815e9}
			samples[i].Scan = uint64(1 + (len(f.samples)-len(samples)+i)/3)
			gridder.Add(samples[i])
		}
		gridder.EndScan()
		check(t, s.Commit(store.Batch{Members: gridder.TakeChanged(), Samples: samples, Counters: gridder.Counters()}))
	}
	return gridder, f.samples
}

func memberCells(t *testing.T, s *store.Survey) []survey.SourceCells {
	t.Helper()
	parts, err := s.MemberCells(true)
	check(t, err)
	return parts
}

func TestANetworkComesBackWhole(t *testing.T) {
	path := tempPath(t)
	db, s := beginNetwork(t, path)
	gridder, samples := scanFlight(t, s)
	one, grid := survey.Source{Transmitter: "1@1300"}, s.Description().Site.Grid
	check(t, s.Member(one).SaveMap(slope(grid), 0))
	received := map[store.MemberTile]store.RigTile{
		{Source: survey.Source{Transmitter: "new"}, Tile: survey.Tile{Layer: 1, X: 2, Y: 1}}: {Revision: 4, Cells: []survey.CellStats{
			{Cell: geo.Cell{Layer: 1, Col: 33, Row: 17}, Stats: survey.Stats{Samples: 1, Looks: 1, WeightM: 1, Mean: units.DBm(-70).MilliWatt()}},
		}},
	}
	check(t, s.Commit(store.Batch{Rigs: []store.Rig{{ID: 7, MemberTiles: received}}}))
	description, tiles := s.Description(), len(s.Tiles())
	check(t, db.Close())

	db, err := store.OpenReadOnly(path)
	check(t, err)
	defer db.Close()
	s, err = db.Find("")
	check(t, err)
	equal(t, "description", s.Description(), description)
	equal(t, "samples", samplesOf(t, s), samples)
	equal(t, "tiles", len(s.Tiles()), tiles)
	for _, want := range gridder.Cells() {
		equal(t, "cells", cellsOf(t, s.Member(want.Source)), want.Cells)
		equal(t, "cell count", s.Member(want.Source).CellCount(), len(want.Cells))
	}
	equal(t, "a member's samples", len(samplesOf(t, s.Member(one))), len(samples)/5)
	m, err := s.Member(one).Map()
	check(t, err)
	equal(t, "model", m.Model, slope(grid).Model)
	_, err = s.Member(survey.Source{Transmitter: "2@1300"}).Map()
	equal(t, "another member's map", err, store.ErrNoMap)
	rigs, err := s.Rigs()
	check(t, err)
	equal(t, "a rig's tiles", rigs[0].MemberTiles, received)
	n, err := s.Network(true)
	check(t, err)
	if len(n.Transmitters) != 6 || len(n.Scans["1300"]) == 0 || n.Transmitters[2].ID != "1" || n.Transmitters[2].Site.Transmitter.HeightM != 9 {
		t.Errorf("%d transmitters, the third %q", len(n.Transmitters), n.Transmitters[2].ID)
	}
}

func TestOnlyANetworkNeedsTheSecondFormat(t *testing.T) {
	single, several := tempPath(t), tempPath(t)
	_, s := begin(t, single, store.Options{})
	fill(t, s)
	_, s = beginNetwork(t, several)
	scanFlight(t, s)
	for path, want := range map[string]bool{single: false, several: true} {
		content, err := os.ReadFile(path)
		check(t, err)
		equal(t, "has records of format 2", bytes.Contains(content, []byte("CGM\x02")), want)
	}
}

func TestSalvageRebuildsANetworksMembersFromItsSamples(t *testing.T) {
	for name, kinds := range map[string]string{"members": "e", "cells": "n", "both": "en"} {
		path := tempPath(t)
		db, s := beginNetwork(t, path)
		gridder, _ := scanFlight(t, s)
		check(t, db.Close())
		content, err := os.ReadFile(path)
		check(t, err)
		const kindBeforeValue = 13
		for at := kindBeforeValue; at < len(content); at++ {
			if bytes.HasPrefix(content[at:], []byte("CGM\x02")) && bytes.IndexByte([]byte(kinds), content[at-kindBeforeValue]) >= 0 {
				content[at+15]++
			}
		}
		check(t, os.WriteFile(path, content, 0o600))

		db, s = beginNetwork(t, path)
		got, want := memberCells(t, s), gridder.Cells()
		if db.Damage() == nil || db.Damage().LostReadings != 0 || len(got) != len(want) {
			t.Fatalf("with the %s damaged: %d members, %v", name, len(got), db.Damage())
		}
		for i := range want {
			equal(t, name, got[i], want[i])
		}
	}
}
