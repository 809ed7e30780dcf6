package boltfile

import (
	"bytes"
	"io"
	"slices"
)

const (
	metaPage = 0x04
	// bbolt takes the page size of the computer that creates the file.
	smallestPage, largestPage = 4 << 10, 64 << 10
)

// MayBeRemains reports whether damage could have made this file out of a bbolt file: it has a page
// in its proper place, or is blank, as lost and erased blocks are. An empty file is blank.
func MayBeRemains(file io.ReaderAt, size int64) bool {
	blank := true
	buffer := make([]byte, smallestPage)
	for offset := int64(0); offset < size; offset += smallestPage {
		n, _ := file.ReadAt(buffer, offset) // what cannot be read says nothing against it
		block := buffer[:n]
		if startsPage(block, uint64(offset)) {
			return true
		}
		blank = blank && bytes.Count(block, []byte{0})+bytes.Count(block, []byte{0xFF}) == n
	}
	return blank
}

func startsPage(block []byte, offset uint64) bool {
	if offset == 0 {
		start := make([]byte, pageHeaderSize)
		order.PutUint16(start[8:], metaPage)
		start = order.AppendUint32(start, magic)
		return bytes.HasPrefix(start, block[:min(len(block), len(start))])
	}
	if len(block) < pageHeaderSize || !slices.Contains([]uint16{branchPage, leafPage, metaPage, freelistPage}, order.Uint16(block[8:])) {
		return false
	}
	for pageSize := uint64(smallestPage); pageSize <= largestPage; pageSize *= 2 {
		if offset%pageSize == 0 && order.Uint64(block) == offset/pageSize {
			return true
		}
	}
	return false
}
