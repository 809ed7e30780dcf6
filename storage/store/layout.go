package store

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store/internal/record"
)

// A commit rewrites each page that it touches, so what changes together sorts together: a tile's
// cells share a page, and so do the newest samples, the survey's head and the seal.
const (
	kindBuildings  record.Kind = 'b'
	kindCell       record.Kind = 'c' // by cell
	kindMember     record.Kind = 'e' // by member
	kindTerrain    record.Kind = 'f'
	kindVegetation record.Kind = 'g'
	kindBackupHead record.Kind = 'h' // in case damage takes the head
	kindListings   record.Kind = 'l'
	kindMapTile    record.Kind = 'm' // by member and tile
	// kindMemberCell is by cell and then member: all that are heard in one place change together.
	kindMemberCell    record.Kind = 'n'
	kindModel         record.Kind = 'o' // by member
	kindRigMemberTile record.Kind = 'p' // by rig, member and tile
	kindRigTile       record.Kind = 'q' // by rig and tile
	kindRig           record.Kind = 'r' // by Rig.ID
	kindSamples       record.Kind = 's' // by the number of the first sample
	kindHead          record.Kind = 't'
	kindStamp         record.Kind = 'y'
	kindSeal          record.Kind = 'z'
)

// The buckets keep large records that seldom change off the pages that change every second.
const (
	bucketSites        = "cgmap.sites"
	bucketMaps         = "cgmap.maps"
	bucketMeasurements = "cgmap.measurements"
)

var buckets = []string{bucketSites, bucketMaps, bucketMeasurements}

// sealKey holds the sum of all the other records' checksums, which shows up a page that is intact
// but out of date.
var sealKey = record.Key{Survey: math.MaxUint64, Kind: kindSeal}

// stampKey holds bbolt's number of the commit, which shows up a whole tree that is out of date. It
// counts only if it has the seal's revision, since the first release does not write it.
var stampKey = record.Key{Survey: math.MaxUint64, Kind: kindStamp}

func bucketOf(kind record.Kind) string {
	switch kind {
	case kindBuildings, kindTerrain, kindVegetation, kindListings, kindBackupHead:
		return bucketSites
	case kindMapTile, kindModel:
		return bucketMaps
	default:
		return bucketMeasurements
	}
}

// An index is a byte of layer, three each of tile row and column, and one for the cell in the tile.
const cellsInTile = survey.TileSide * survey.TileSide

func tileIndex(t survey.Tile) uint64 { return uint64(t.Layer)<<56 | uint64(t.Y)<<32 | uint64(t.X)<<8 }

func tileAt(index uint64) survey.Tile {
	const mask = 1<<24 - 1
	return survey.Tile{Layer: int(index >> 56), Y: int(index >> 32 & mask), X: int(index >> 8 & mask)}
}

func cellIndex(c geo.Cell) uint64 {
	return tileIndex(survey.TileOf(c)) | uint64(c.Row%survey.TileSide*survey.TileSide+c.Col%survey.TileSide)
}

func cellAt(index uint64) geo.Cell {
	c, within := tileAt(index).Corner(), int(index%cellsInTile)
	c.Col, c.Row = c.Col+within%survey.TileSide, c.Row+within/survey.TileSide
	return c
}

func withinTile(c geo.Cell) byte { return byte(cellIndex(c) % cellsInTile) }

// tileNumber counts a grid's tiles by layer, row and column. It fits in 24 bits, as the cells do.
func tileNumber(grid geo.Grid, t survey.Tile) uint32 {
	last := survey.TileOf(geo.Cell{Col: grid.Cols - 1, Row: grid.Rows - 1})
	return uint32((t.Layer*(last.Y+1)+t.Y)*(last.X+1) + t.X)
}

func numberedTile(grid geo.Grid, number uint32) survey.Tile {
	last, n := survey.TileOf(geo.Cell{Col: grid.Cols - 1, Row: grid.Rows - 1}), int(number)
	return survey.Tile{Layer: n / (last.X + 1) / (last.Y + 1), Y: n / (last.X + 1) % (last.Y + 1), X: n % (last.X + 1)}
}
