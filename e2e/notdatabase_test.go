package e2e_test

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"cgmap/internal/testrig"
)

// rigOnFile writes a file, and the settings of a rig that has it as its database and no instruments plugged in.
func rigOnFile(t *testing.T, content string) (settings, database string) {
	dir := t.TempDir()
	settings, database = filepath.Join(dir, "rig.yaml"), filepath.Join(dir, "survey.db")
	for path, text := range map[string]string{settings: "sensor: {port: sensor}\ngnss: {port: gnss}\n", database: content} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return settings, database
}

func TestAFileThatWasNeverADatabaseIsAWrongSetting(t *testing.T) {
	endToEnd(t)
	requireRefusal(t, "lat,lon,power_dbm\n47,8,-70\n", "not a cgmap database")
}

func TestADatabaseOfANewerFormatIsAWrongSetting(t *testing.T) {
	endToEnd(t)
	key, value := make([]byte, 21), append([]byte("CGM\xff"), make([]byte, 12)...) // an empty record of format 255
	value = binary.BigEndian.AppendUint32(value, crc32.Checksum(slices.Concat(key, value), crc32.MakeTable(crc32.Castagnoli)))
	path := filepath.Join(t.TempDir(), "newer.db")
	db, err := bolt.Open(path, 0o600, nil)
	if err != nil {
		t.Fatal(err)
	}
	err = db.Update(func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucket([]byte("cgmap.future"))
		if err != nil {
			return err
		}
		return bucket.Put(key, value)
	})
	content, readErr := os.ReadFile(path)
	if err := errors.Join(err, readErr, db.Close()); err != nil {
		t.Fatal(err)
	}
	requireRefusal(t, string(content), "upgrade cgmap")
}

// requireRefusal gives each command this file as its database.
func requireRefusal(t *testing.T, file, reason string) {
	settings, database := rigOnFile(t, file)
	for _, test := range []struct {
		args   []string
		status int // systemd does not restart the service after 2
	}{
		{[]string{"run", "--config", settings}, 2},
		{[]string{"collect", "--broker", testrig.Broker(t), "--db", database, "--listen", "off"}, 2},
		{[]string{"doctor", "--config", settings}, 1},
	} {
		p := testrig.Start(t, testrig.Binary(t, "cgmap"), test.args...)
		p.Await(reason)
		if status := p.Wait(); status != test.status {
			t.Errorf("%s exited with %d, not %d", test.args[0], status, test.status)
		}
		content, _ := os.ReadFile(database)
		if beside, _ := filepath.Glob(database + ".*"); string(content) != file || len(beside) > 0 {
			t.Fatalf("%s left %.100q, and %v", test.args[0], content, beside)
		}
	}
}

func TestDoctorAndRunAgreeOnABlankDatabase(t *testing.T) {
	endToEnd(t)
	settings, _ := rigOnFile(t, strings.Repeat("\x00", 32<<10))
	doctor := testrig.Start(t, testrig.Binary(t, "cgmap"), "doctor", "--config", settings)
	doctor.Await("will keep the file aside")
	doctor.Wait()
	agent := testrig.Agent(t, settings)
	agent.Await("the damaged file is kept as")
	agent.Stop()
}
