package doctor

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"cgmap/agent/settings"
	"cgmap/model/geo"
	"cgmap/storage/store"
)

const (
	// leastFreeMB is about what the cells and the map of a large survey take.
	leastFreeMB = 16
	commitBytes = 64 << 10
)

func checkDisk(config settings.Storage) Report {
	const disk subject = "disk"
	dir := existingFolder(config.Path)
	took, err := timeWrite(dir)
	var stat unix.Statfs_t
	if err == nil {
		err = unix.Statfs(dir, &stat)
	}
	if err != nil {
		return Report{disk.fail("set storage.path to a folder that this user can write to, on a disk with room", "%v", err)}
	}
	freeMB, wantedMB := stat.Bavail*uint64(stat.Bsize)>>20, uint64(config.MaxMB)
	if info, err := os.Stat(config.Path); err == nil {
		wantedMB -= min(uint64(info.Size())>>20, wantedMB)
	}
	switch {
	case freeMB < min(leastFreeMB, wantedMB):
		return Report{disk.fail("free some space, or change storage.path", "only %d MB are free in %s", freeMB, dir)}
	case freeMB < wantedMB:
		return Report{disk.warn("free some space, or lower storage.max_mb", "%d MB are free in %s, but the database may grow by %d MB", freeMB, dir, wantedMB)}
	case took > config.Flush.Duration():
		return Report{disk.warn("use a faster card", "a write took %.1f s, so a power cut can lose more than storage.flush_s", took.Seconds())}
	}
	return Report{disk.pass("%d MB free in %s; a write takes %d ms", freeMB, dir, took.Milliseconds())}
}

// existingFolder is where the agent would create the file, or the first of its missing folders.
func existingFolder(path string) string {
	for {
		dir := filepath.Dir(path)
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == path {
			return dir
		}
		path = dir
	}
}

func timeWrite(dir string) (time.Duration, error) {
	file, err := os.CreateTemp(dir, ".cgmap-doctor-*")
	if err != nil {
		return 0, err
	}
	defer os.Remove(file.Name())
	start := time.Now()
	_, err = file.Write(make([]byte, commitBytes))
	err = errors.Join(err, file.Sync(), file.Close())
	return time.Since(start), err
}

// existing is what the database already means for a survey.
type existing struct {
	inUse bool
	grid  *geo.Grid // of the survey that would be continued, if there is one
}

func checkDatabase(s *settings.Settings) (report Report, found existing) {
	const database subject = "database"
	path := s.Storage.Path
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return Report{database.pass("%s will be created", path)}, found
	}
	db, err := store.OpenReadOnly(path)
	switch {
	case errors.Is(err, store.ErrInUse):
		return Report{database.fail("stop that program, or change storage.path", "%s is in use", path)}, existing{inUse: true}
	case errors.Is(err, store.ErrNothingSalvaged):
		return Report{database.warn("the agent will keep the file aside and start afresh; think of a new card", "%v", err)}, found
	case err != nil:
		return Report{database.fail("change storage.path, or move the file away", "%v", err)}, found
	}
	defer db.Close()
	if err := unix.Access(path, unix.W_OK); err != nil {
		return Report{database.fail("give this user the file, or change storage.path", "%s cannot be written: %v", path, err)}, found
	}
	if damage := db.Damage(); damage != nil {
		report = Report{database.warn("the agent will keep the file aside and go on; think of a new card", "%s", damage)}
	}
	stored, err := db.Find(s.Survey)
	if err != nil {
		return append(report, database.pass("survey %q will be added to %s", s.Survey, path)), found
	}
	found.grid = new(stored.Description().Site.Grid)
	given, err := s.Continuing(*found.grid).Site(nil)
	if err != nil {
		return report, found
	}
	_, warning, err := s.Describe(given, stored.Description())
	if err := cmp.Or(err, s.CheckPicked(stored.Picked())); err != nil {
		return append(report, database.fail("change the settings, or give survey a new name", "%v", err)), found
	}
	if warning != "" {
		report = append(report, database.warn("check that the change is meant", "%s", warning))
	}
	return append(report, database.pass("survey %q in %s will be continued", s.Survey, path)), found
}
