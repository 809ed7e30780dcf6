package text

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

var encodings = map[string]string{
	"é−\nb":                         "é−\nb",
	"\xef\xbb\xbfé\r\n\r\nb\rc":     "é\n\nb\nc",
	"\x96\x80\xe9":                  "–€é",
	"\xff\xfe\xe9\x00\r\x00\n\x00":  "é\n",
	"\xfe\xff\x00a\x22\x12":         "a−",
	"a\x00b\x00":                    "ab",
	"\x00a\x00b":                    "ab",
	"\xff\xfe\x00\x00a\x00\x00\x00": "a",
	"":                              "",
}

func TestEncodings(t *testing.T) {
	for encoded, want := range encodings {
		got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(encoded))))
		if err != nil || string(got) != want {
			t.Errorf("%q: got %q, %v; want %q", encoded, got, err, want)
		}
	}
}

func FuzzNewReader(f *testing.F) {
	for encoded := range encodings {
		f.Add([]byte(encoded))
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		whole, err := io.ReadAll(NewReader(bytes.NewReader(encoded)))
		if err != nil || !utf8.Valid(whole) || bytes.ContainsRune(whole, '\r') {
			t.Fatalf("got %q, %v", whole, err)
		}
		if piecemeal, _ := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(encoded)))); !bytes.Equal(piecemeal, whole) {
			t.Fatalf("got %q a byte at a time, and %q at once", piecemeal, whole)
		}
	})
}
