// Package input holds what the readers of users' files share.
package input

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"io"
)

// Unpack undoes gzip or bzip2, and passes anything else through.
func Unpack(r io.Reader) (*bufio.Reader, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(10)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, err
		}
		return bufio.NewReader(unpacked), nil
	case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
		return bufio.NewReader(bzip2.NewReader(buffered)), nil
	}
	return buffered, nil
}

// Ration bounds the memory of a streaming decoder, which holds one record at a time: it fails
// once a record has taken more than its share of bytes.
type Ration struct {
	r            io.Reader
	left, amount int
	exceeded     error
}

// NewRation allows amount bytes between calls of Renew, and then returns exceeded.
func NewRation(r io.Reader, amount int, exceeded error) *Ration {
	return &Ration{r: r, left: amount, amount: amount, exceeded: exceeded}
}

// Renew starts the next record.
func (r *Ration) Renew() { r.left = r.amount }

func (r *Ration) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, r.exceeded
	}
	n, err := r.r.Read(p[:min(len(p), r.left)])
	r.left -= n
	return n, err
}
