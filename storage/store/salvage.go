package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// revisionLeap puts a salvaged database's revisions beyond any that the damage may have hidden:
// months of commits.
const revisionLeap = 1 << 24

// Damage describes a damaged file and what was salvaged from it.
type Damage struct {
	Cause string
	// KeptAs is the path of the untouched file. It is empty after OpenReadOnly, which moves nothing.
	KeptAs         string
	Surveys, Cells int
	// RebuiltCells are those of Cells that were lost or out of date, and were gridded again from samples.
	RebuiltCells int
	// LostReadings were counted into a rig's cells, and are now in none. More may have gone with their count.
	LostReadings int64
}

// String is a sentence for a log or a status.
func (d *Damage) String() string {
	text := fmt.Sprintf("the database was damaged (%s); salvaged %s in %s", d.Cause, units.Count(d.Cells, "cell"), units.Count(d.Surveys, "survey"))
	if d.RebuiltCells > 0 {
		text += fmt.Sprintf(", %d of them rebuilt from samples", d.RebuiltCells)
	}
	if d.LostReadings > 0 {
		text += "; at least " + units.Inflect(d.LostReadings, "reading is", "readings are") + " lost from the cells"
	} else {
		text += "; others may be missing or out of date"
	}
	if d.KeptAs != "" {
		text += "; the damaged file is kept as " + d.KeptAs
	}
	return text
}

// replaceDamaged puts a salvaged database in the file's place. At every moment the path holds one
// or the other, so a crash meanwhile only means doing it again.
func replaceDamaged(file *os.File, fault error) (*Damage, error) {
	path := file.Name()
	draft := draftName(path)
	defer os.Remove(draft)
	damage, err := salvage(file, draft, fault)
	if err == nil {
		damage.KeptAs, err = keepAside(file)
	}
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err == nil {
		err = syncFolder(path)
	}
	if err != nil && !errors.Is(err, record.ErrNewer) {
		err = fmt.Errorf("%w, and salvage failed: %w", fault, err)
	}
	return damage, err
}

func keepAside(file *os.File) (string, error) {
	for n := 1; ; n++ {
		aside := fmt.Sprintf("%s.damaged-%d", file.Name(), n)
		if hasName(file, aside) {
			return aside, nil
		}
		if _, err := os.Lstat(aside); err == nil {
			continue
		} else if !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
		if os.Link(file.Name(), aside) != nil { // FAT has no links
			if err := copyFile(file, aside); err != nil {
				return "", err
			}
		}
		return aside, syncFolder(aside)
	}
}

func copyFile(from *os.File, path string) error {
	to, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	if err = errors.Join(err, to.Sync(), to.Close()); err != nil {
		os.Remove(path)
	}
	return err
}

// salvage builds a database at path from the newest intact version of each record in a damaged file.
func salvage(damaged *os.File, path string, fault error) (*Damage, error) {
	info, err := damaged.Stat()
	if err != nil {
		return nil, err
	}
	s := salvager{heads: map[uint64]record.Record{}}
	if err := record.Scan(damaged, info.Size(), s.survey); err != nil {
		return nil, err
	}
	damage := &Damage{Cause: strings.TrimPrefix(fault.Error(), record.ErrDamaged.Error()+": "), Surveys: len(s.heads)}
	err = build(path, func(db *DB) error {
		s.db, db.revision = db, s.newest+revisionLeap
		if err := record.Scan(damaged, info.Size(), s.take); err != nil {
			return err
		}
		if err := s.flush(); err != nil {
			return err
		}
		damage.Cells = s.cells
		for id := range s.heads {
			if err := s.restore(id, damage); err != nil {
				return err
			}
		}
		return nil
	})
	return damage, err
}

type salvager struct {
	heads      map[uint64]record.Record // the newest of each survey
	newest     uint64
	db         *DB
	batch      []record.Record
	batchBytes int
	cells      int
}

// survey is the first pass: it finds out which surveys can be described.
func (s *salvager) survey(r record.Record) error {
	s.newest = max(s.newest, r.Revision)
	if (r.Key.Kind == kindHead || r.Key.Kind == kindBackupHead) && r.Revision > s.heads[r.Key.Survey].Revision {
		s.heads[r.Key.Survey] = r
	}
	return nil
}

// take is the second pass.
func (s *salvager) take(r record.Record) error {
	const maxBatchBytes = 1 << 20
	if _, described := s.heads[r.Key.Survey]; !described {
		return nil
	}
	s.batch = append(s.batch, r)
	s.batchBytes += len(r.Payload) + recordOverheadBytes
	if s.batchBytes < maxBatchBytes {
		return nil
	}
	return s.flush()
}

func (s *salvager) flush() error {
	batch := s.batch
	s.batch, s.batchBytes = nil, 0
	return s.db.update(func(t *txn) error {
		for _, r := range batch {
			old, found, err := t.get(r.Key)
			if err == nil && r.Revision > old.Revision {
				err = t.putRecord(r)
			}
			if err != nil {
				return err
			}
			if !found && (r.Key.Kind == kindCell || r.Key.Kind == kindMemberCell) {
				s.cells++
			}
		}
		return nil
	})
}

// salvagedHead is the newest head that survived of a survey.
type salvagedHead struct {
	head
	stale bool // samples were stored after it
}

// restore makes a survey whole from the records that were taken.
func (s *salvager) restore(id uint64, damage *Damage) (err error) {
	var h salvagedHead
	if h.head, err = decodeHead(s.heads[id].Payload); err != nil {
		return err
	}
	err = s.db.view(func(t *txn) error {
		return t.each(record.Key{Survey: id, Kind: kindSamples}, func(r record.Record) (bool, error) {
			h.stale = h.stale || r.Revision > s.heads[id].Revision
			// The next commit would overwrite samples that a stale head does not know.
			h.NextSample = max(h.NextSample, r.Key.Index+samplesInChunk)
			return true, nil
		})
	})
	if err == nil && !h.Joint { // a collector has no samples, and merges its rigs' tiles again itself
		err = rebuildCells(s.db, id, &h, damage)
	}
	if err != nil {
		return err
	}
	return s.db.update(func(t *txn) error {
		h.RevisionFloor = t.revision
		return putBothHeads(t, id, h.head)
	})
}
