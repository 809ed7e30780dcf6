package store

import "cgmap/storage/store/internal/record"

// recordOverheadBytes is about what a record takes in a page beside its payload.
const recordOverheadBytes = 57

// growthBytes is how much the file grows at a time.
func growthBytes(maxBytes int64) int64 { return min(maxBytes/32, 1<<20) }

// keepWithinCap gives up the oldest samples, of whichever survey, until the pages in use fit.
// A bbolt file never shrinks, and reuses a page only two commits after it is freed, so this leaves
// room for the commits in between.
func (db *DB) keepWithinCap(t *txn) error {
	const commitBytes = 128 << 10
	stats := db.bolt.Stats()
	usedBytes := t.tx.Size() - int64(stats.FreePageN+stats.PendingPageN)*int64(db.bolt.Info().PageSize)
	excessBytes := usedBytes + 3*t.writtenBytes + commitBytes + db.maxBytes/8 - db.maxBytes
	for excessBytes > 0 {
		oldest, found, err := db.oldestSamples(t)
		if err != nil || !found {
			return err
		}
		excessBytes -= int64(len(oldest.Payload)) + recordOverheadBytes
		if err := t.delete(oldest.Key); err != nil {
			return err
		}
	}
	return nil
}

func (db *DB) oldestSamples(t *txn) (oldest record.Record, found bool, err error) {
	for _, s := range db.Surveys() {
		err = t.each(s.key(kindSamples, 0), func(r record.Record) (bool, error) {
			if !found || r.Revision < oldest.Revision {
				oldest, found = r, true
			}
			return false, nil
		})
		if err != nil {
			break
		}
	}
	return oldest, found, err
}
