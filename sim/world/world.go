// Package world is the simulated radio environment: a site, and the ray-traced power at every point of it.
package world

import (
	"errors"
	"math"
	"math/rand/v2"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/internal/raytrace"
)

// defaultPower is the EIRP of a transmitter whose site gives none.
const defaultPower units.DBm = 30

// World never changes, and is safe for concurrent use.
type World struct {
	Site      site.Site
	Buildings *buildings.Set
	tracer    *raytrace.Tracer
	eirp      units.MilliWatt
}

// New builds the world of a site that has a transmitter. The seed picks each building's material.
// A transmitter inside a building is raised to a short mast on its roof.
func New(s site.Site, seed uint64) (*World, error) {
	if tx := s.Transmitter; tx == nil || !(tx.Frequency > 0) {
		return nil, errors.New("a simulated world needs a transmitter with a frequency")
	}
	return build(s, s.Buildings(), seed), nil
}

func build(s site.Site, obstacles *buildings.Set, seed uint64) *World {
	tx := s.Transmitter
	w := &World{Site: s, Buildings: obstacles, eirp: defaultPower.MilliWatt()}
	if tx.Power != nil {
		w.eirp = tx.Power.MilliWatt()
	}
	const roofMastM, headroomM = 2, 1
	position := tx.In(s.Grid.Frame)
	if i, indoors := w.Buildings.At(position); indoors {
		position.Z = w.Buildings.Buildings[i].HeightM + roofMastM
	}
	w.tracer = raytrace.New(raytrace.Scene{
		Buildings:   w.Buildings,
		Walls:       wallMaterials(len(w.Buildings.Buildings), tx.Frequency, seed),
		Ground:      raytrace.Soil(tx.Frequency),
		Transmitter: position,
		Frequency:   tx.Frequency,
		Pattern:     sectorPattern(tx.Antenna),
		CeilingM:    s.Grid.HeightsM[len(s.Grid.HeightsM)-1] + headroomM,
		Terrain:     s.Terrain.In(s.Grid.Frame),
		Trees:       s.Vegetation.In(s.Grid.Frame),
	})
	return w
}

// Power is what an isotropic antenna receives at p, whose Z is above the ground, small-scale fading included.
func (w *World) Power(p geo.Point) units.MilliWatt {
	return w.eirp * units.MilliWatt(raytrace.FadedPower(w.tracer.Paths(make([]raytrace.Path, 0, 64), p)))
}

func wallMaterials(count int, f units.Hertz, seed uint64) []raytrace.Material {
	concrete, brick, glass := raytrace.Concrete(f), raytrace.Brick(f), raytrace.Glass(f)
	mix := []raytrace.Material{concrete, concrete, concrete, concrete, brick, brick, brick, glass, glass, raytrace.Metal(f)}
	random := rand.New(rand.NewPCG(seed, materialStream))
	materials := make([]raytrace.Material, count)
	for i := range materials {
		materials[i] = mix[random.IntN(len(mix))]
	}
	return materials
}

// Separate random streams keep one seed's buildings, materials and masts independent.
const (
	layoutStream = iota + 1
	materialStream
	mastStream
	armStream
	hillStream
	woodStream
)

// sectorPattern is parabolic in decibels in both planes, down to a floor.
func sectorPattern(a *site.Antenna) func(geo.Point) float64 {
	if a == nil {
		return nil
	}
	const verticalBeamwidthDeg, floorDB, degrees = 20, 25, 180 / math.Pi
	beamwidthDeg := a.BeamwidthDeg
	if !(beamwidthDeg > 0) {
		beamwidthDeg = site.DefaultBeamwidthDeg
	}
	return func(direction geo.Point) float64 {
		across := math.Remainder(direction.Azimuth()*degrees-a.AzimuthDeg, 360) / beamwidthDeg
		up := (direction.Elevation()*degrees + a.DowntiltDeg) / verticalBeamwidthDeg
		return math.Sqrt(units.DB(-min(12*(across*across+up*up), floorDB)).Ratio())
	}
}
