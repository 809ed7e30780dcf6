package units

import "fmt"

// Count writes a number with a noun whose plural ends in s: "1 cell", "2 cells".
func Count[N int | int64 | uint64](n N, noun string) string { return Inflect(n, noun, noun+"s") }

// Inflect writes a number with the words that agree with it: "1 reading is", "2 readings are".
func Inflect[N int | int64 | uint64](n N, one, several string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, several)
}
