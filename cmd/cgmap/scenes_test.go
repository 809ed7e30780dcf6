package main

import (
	"bytes"
	"encoding/csv"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/estimate"
	"cgmap/model/site"
)

var allScenes = flag.Bool("all-scenes", false, "fit every public scene from its whole truth, not one of each suite from a few cells")

func TestEveryMethodFitsThePublicScenes(t *testing.T) {
	if testing.Short() {
		t.Skip("the scenes take some seconds")
	}
	truths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "scenes"), "*", "truth.csv"))
	if err != nil || len(truths) == 0 {
		t.Fatalf("no scenes: %v", err)
	}
	lastSuite := ""
	for _, truth := range truths {
		scene := filepath.Dir(truth)
		suite, _, _ := strings.Cut(filepath.Base(scene), "-")
		if suite == lastSuite && !*allScenes {
			continue
		}
		lastSuite = suite
		content, err := os.ReadFile(truth)
		if err != nil {
			t.Fatal(err)
		}
		var log strings.Builder
		rows := slices.Collect(strings.Lines(string(content)))
		for i, row := range rows {
			if *allScenes || i%50 == 0 {
				log.WriteString(row)
			}
		}
		for _, method := range estimate.Methods(site.Site{Transmitter: &site.Transmitter{}}) {
			t.Run(filepath.Base(scene)+"/"+string(method), func(t *testing.T) {
				var out, messages bytes.Buffer
				root := newRootCommand()
				root.SetArgs([]string{"fit", "-c", filepath.Join(scene, "site.yaml"), "-m", "-", "--method", string(method), "-o", "-"})
				root.SetIn(strings.NewReader(log.String()))
				root.SetOut(&out)
				root.SetErr(&messages)
				if err := root.ExecuteContext(t.Context()); err != nil {
					t.Fatalf("%v\n%s", err, &messages)
				}
				checkPlausibleMap(t, &out, len(rows)*98/100)
			})
		}
	}
}

func checkPlausibleMap(t *testing.T, content *bytes.Buffer, fewestCells int) {
	t.Helper()
	rows, err := csv.NewReader(content).ReadAll()
	if err != nil || len(rows) < fewestCells {
		t.Fatalf("the map has %d rows, want at least %d (error %v)", len(rows), fewestCells, err)
	}
	power, sigma := slices.Index(rows[0], "power_dbm"), slices.Index(rows[0], "sigma_db")
	for _, row := range rows[1:] {
		dbm, _ := strconv.ParseFloat(row[power], 64)
		db, _ := strconv.ParseFloat(row[sigma], 64)
		if !(math.Abs(dbm+100) < 130 && db > 0 && db < 60) {
			t.Fatalf("implausible row %v", row)
		}
	}
}
