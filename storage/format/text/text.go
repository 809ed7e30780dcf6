// Package text decodes files as editors and spreadsheets save them.
package text

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// NewReader turns UTF-8, UTF-16, UTF-32 or Windows-1252 into UTF-8 with no byte-order mark, in
// which every line ends in "\n". A byte that is not valid UTF-8 is taken for Windows-1252.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // the first Read reports any error
	r = buffered
	if wide := wideDecoder(head); wide != nil {
		r = transform.NewReader(r, wide)
	}
	return transform.NewReader(r, &normaliser{})
}

// wideDecoder knows UTF-16 without a mark by its zero bytes: these files all start in ASCII.
func wideDecoder(head []byte) transform.Transformer {
	if len(head) < 4 {
		head = append(bytes.Clone(head), "    "...)
	}
	switch start := string(head[:4]); {
	case start == "\xff\xfe\x00\x00", start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewDecoder()
	case start[:2] == "\xff\xfe", start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case start[:2] == "\xfe\xff", start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

const (
	byteOrderMark = '\ufeff' // dropped anywhere, since files get joined
	dosEndOfFile  = '\x1a'
)

type normaliser struct{ afterReturn bool }

func (n *normaliser) Reset() { n.afterReturn = false }

func (n *normaliser) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := rune(src[read]), 1
		if r >= utf8.RuneSelf {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			if r, size = utf8.DecodeRune(src[read:]); size == 1 {
				r = charmap.Windows1252.DecodeByte(src[read])
			}
		}
		read += size
		switch {
		case r == '\r':
			dst[written] = '\n'
			written++
		case r == '\n' && n.afterReturn, r == byteOrderMark, r == dosEndOfFile:
		default:
			written += utf8.EncodeRune(dst[written:], r)
		}
		n.afterReturn = r == '\r'
	}
	return written, read, nil
}
