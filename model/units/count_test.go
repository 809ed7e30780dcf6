package units

import "testing"

func TestOnlyOneIsSingular(t *testing.T) {
	for got, want := range map[string]string{
		Count(0, "cell"): "0 cells", Count(1, "cell"): "1 cell", Count(int64(21), "cell"): "21 cells",
		Inflect(1, "row is", "rows are"): "1 row is", Inflect(2, "row is", "rows are"): "2 rows are",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
