// Package boltfile checks the structure of a bbolt file before bbolt is trusted with it.
//
// bbolt believes its pages: a damaged one makes it panic, fault, or follow a cycle until memory runs
// out, and its own check does the same on a goroutine that a caller cannot guard. This walk reads
// each page once, with every offset checked.
package boltfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"slices"
)

// The layout of bbolt's file format, version 2.
const (
	magic            = 0xED0CDAED
	pageHeaderSize   = 16
	elementSize      = 16
	bucketHeaderSize = 16
	metaSize         = 64

	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
	bucketEntry  = 0x01
	longFreelist = 0xFFFF
	noFreelist   = 1<<64 - 1

	maxDepth = 64
)

var order = binary.NativeEndian

// Visit gets an entry and the name of its top-level bucket. The slices are valid only during the call.
type Visit func(bucket string, key, value []byte) error

type meta struct {
	pageSize, root, freelist, pages, txid uint64
}

type walker struct {
	file  io.ReaderAt
	meta  meta
	used  []bool
	visit Visit
}

// Walk visits every entry of the newest commit, and gives bbolt's number of that commit. It returns
// visit's first error as it is, and otherwise says what is wrong with the file, if anything.
func Walk(file io.ReaderAt, size int64, visit Visit) (txid uint64, err error) {
	m, err := readMeta(file, 0)
	if err != nil {
		return 0, err
	}
	// bbolt would fall back on the older header, and lose a commit without a word.
	other, err := readMeta(file, int64(m.pageSize))
	if err != nil {
		return 0, err
	}
	if other.txid > m.txid {
		m, other = other, m
	}
	// Commits take turns at the two headers, so any other gap means that one is a stale copy.
	if m.txid != other.txid+1 {
		return 0, errors.New("one of its headers is out of date")
	}
	if m.pages < 2 || m.pages > uint64(size)/m.pageSize {
		return 0, fmt.Errorf("it is cut short: %d of %d bytes", size, m.pages*m.pageSize)
	}
	w := walker{file: file, meta: m, used: make([]bool, m.pages), visit: visit}
	w.used[0], w.used[1] = true, true
	if err := w.tree(m.root, span{}); err != nil {
		return 0, err
	}
	return m.txid, w.freelist()
}

func readMeta(file io.ReaderAt, offset int64) (meta, error) {
	b := make([]byte, metaSize)
	if _, err := file.ReadAt(b, offset+pageHeaderSize); err != nil {
		return meta{}, fmt.Errorf("its header cannot be read: %w", err)
	}
	hash := fnv.New64a()
	hash.Write(b[:metaSize-8])
	m := meta{
		pageSize: uint64(order.Uint32(b[8:])), root: order.Uint64(b[16:]), freelist: order.Uint64(b[32:]),
		pages: order.Uint64(b[40:]), txid: order.Uint64(b[48:]),
	}
	if order.Uint32(b) != magic || hash.Sum64() != order.Uint64(b[metaSize-8:]) || m.pageSize < 512 || m.pageSize > 1<<20 {
		return meta{}, errors.New("its header is not valid")
	}
	return m, nil
}

func (w *walker) claim(id uint64) error {
	if id >= w.meta.pages || w.used[id] {
		return fmt.Errorf("page %d is out of range or used twice", id)
	}
	w.used[id] = true
	return nil
}

// page reads a page with its overflow.
func (w *walker) page(id uint64) ([]byte, error) {
	if err := w.claim(id); err != nil {
		return nil, err
	}
	page := make([]byte, w.meta.pageSize)
	if _, err := w.file.ReadAt(page, int64(id*w.meta.pageSize)); err != nil {
		return nil, fmt.Errorf("page %d cannot be read: %w", id, err)
	}
	if order.Uint64(page) != id {
		return nil, fmt.Errorf("page %d is overwritten", id)
	}
	overflow := uint64(order.Uint32(page[12:]))
	for i := range overflow {
		if err := w.claim(id + 1 + i); err != nil {
			return nil, err
		}
	}
	page = append(page, make([]byte, overflow*w.meta.pageSize)...)
	if _, err := w.file.ReadAt(page[w.meta.pageSize:], int64((id+1)*w.meta.pageSize)); err != nil {
		return nil, fmt.Errorf("page %d cannot be read: %w", id, err)
	}
	return page, nil
}

// span is where in the tree a page hangs. Its keys must start at first, and stay below limit.
type span struct {
	bucket       string
	depth        int
	first, limit []byte // nil if open
}

type element struct {
	key, value []byte
	child      uint64
	isBucket   bool
}

func (w *walker) tree(id uint64, s span) error {
	page, err := w.page(id)
	if err != nil {
		return err
	}
	return w.node(page, s)
}

func (w *walker) node(page []byte, s span) error {
	elements, isLeaf, ok := parse(page)
	s.depth++
	if !ok || s.depth > maxDepth || !s.holds(elements) {
		return fmt.Errorf("page %d is not valid", order.Uint64(page))
	}
	for i, e := range elements {
		var err error
		switch {
		case !isLeaf:
			below := span{bucket: s.bucket, depth: s.depth, first: e.key, limit: s.limit}
			if i+1 < len(elements) {
				below.limit = elements[i+1].key
			}
			err = w.tree(e.child, below)
		case e.isBucket:
			err = w.bucket(e, s)
		default:
			err = w.visit(s.bucket, e.key, e.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s span) holds(elements []element) bool {
	if len(elements) == 0 {
		return s.first == nil
	}
	return slices.IsSortedFunc(elements, func(a, b element) int { return bytes.Compare(a.key, b.key) }) &&
		(s.first == nil || bytes.Equal(s.first, elements[0].key)) &&
		(s.limit == nil || bytes.Compare(elements[len(elements)-1].key, s.limit) < 0)
}

func (w *walker) bucket(e element, parent span) error {
	inside := span{bucket: parent.bucket, depth: parent.depth}
	if inside.bucket == "" {
		inside.bucket = string(e.key)
	}
	if len(e.value) >= bucketHeaderSize && order.Uint64(e.value) != 0 {
		return w.tree(order.Uint64(e.value), inside)
	}
	if len(e.value) < bucketHeaderSize+pageHeaderSize {
		return errors.New("a bucket is cut short")
	}
	return w.node(e.value[bucketHeaderSize:], inside) // a small bucket lies within its entry
}

func parse(page []byte) (elements []element, isLeaf, ok bool) {
	kind, count := order.Uint16(page[8:]), int(order.Uint16(page[10:]))
	isLeaf = kind == leafPage
	if !isLeaf && (kind != branchPage || count == 0) || pageHeaderSize+count*elementSize > len(page) {
		return nil, false, false
	}
	elements = make([]element, count)
	for i := range elements {
		b, e := page[pageHeaderSize+i*elementSize:], &elements[i]
		field := func(n int) uint64 { return uint64(order.Uint32(b[4*n:])) }
		at, keySize, valueSize := field(0), field(1), uint64(0)
		if isLeaf {
			e.isBucket, at, keySize, valueSize = field(0)&bucketEntry != 0, field(1), field(2), field(3)
		} else {
			e.child = order.Uint64(b[8:])
		}
		if at+keySize+valueSize > uint64(len(b)) {
			return nil, false, false
		}
		e.key, e.value = b[at:at+keySize], b[at+keySize:at+keySize+valueSize]
	}
	return elements, isLeaf, true
}

// freelist checks that no page in use is listed as free, which would get it overwritten.
func (w *walker) freelist() error {
	if w.meta.freelist == noFreelist {
		return nil
	}
	page, err := w.page(w.meta.freelist)
	if err != nil {
		return err
	}
	count, ids := uint64(order.Uint16(page[10:])), page[pageHeaderSize:]
	if count == longFreelist {
		count, ids = order.Uint64(ids), ids[8:]
	}
	if order.Uint16(page[8:]) != freelistPage || count > uint64(len(ids)/8) {
		return errors.New("its list of free pages is not valid")
	}
	for i := range count {
		if err := w.claim(order.Uint64(ids[8*i:])); err != nil {
			return err
		}
	}
	return nil
}
