package store

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
)

// A journal file is a header and then records, all of it text:
//
//	netconfd-store VERSION ACKNOWLEDGED CRC\n
//	LENGTH CRC\n PAYLOAD \n
//	...
//
// Numbers but the version are hexadecimal and of fixed width. ACKNOWLEDGED is a
// file length that is known to be on disk. It tells a torn write, which lies
// past it and was promised to nobody, from damage, which lies before it.
const (
	formatVersion = 1
	magic         = "netconfd-store "
	headerSize    = len(magic + "1 0123456789abcdef 01234567\n")
	prefixSize    = len("0123456789abcdef 01234567\n")
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// file is what a journal needs of *os.File. Tests put a failing disk behind it.
type file interface {
	io.WriterAt
	io.Closer
	Sync() error
	Truncate(size int64) error
}

type openFunc func(path string, flag int) (file, error)

func openOnDisk(path string, flag int) (file, error) {
	return os.OpenFile(path, flag, 0o600) //nolint:gosec // the path is in the state directory
}

// A journal is an append-only file of checksummed records.
type journal struct {
	path    string
	open    openFunc
	file    file
	size    int64
	records int
	largest int64 // of the records
	// unsure is set after a failure that leaves the disk's content unknown.
	// Only a rewrite clears it.
	unsure bool
}

func header(acknowledged int64) []byte {
	h := fmt.Appendf(nil, "%s%d %016x", magic, formatVersion, acknowledged)
	return fmt.Appendf(h, " %08x\n", crc32.Checksum(h, castagnoli))
}

func recordPrefix(size int64, checksum uint32) []byte {
	return fmt.Appendf(nil, "%016x %08x\n", size, checksum)
}

// A payload writes the content of a record. It need not look at errors, since the writer remembers the first.
type payload func(*recordWriter)

// A recordWriter puts one record into a file, a buffer at a time. The prefix goes last, or with a short record
// in the same write, so a record that was interrupted has none.
type recordWriter struct {
	file       file
	start, end int64 // in the file: the record, and what has been written of it
	buf        []byte
	checksum   uint32
	err        error
}

const writeSize = 64 << 10

func (w *recordWriter) Write(p []byte) (int, error) {
	if len(w.buf)+len(p) > writeSize {
		w.flush()
	}
	w.buf, w.checksum = append(w.buf, p...), crc32.Update(w.checksum, castagnoli, p)
	return len(p), w.err
}

func (w *recordWriter) text(parts ...string) {
	for _, s := range parts {
		_, _ = w.Write([]byte(s))
	}
}

func (w *recordWriter) flush() {
	if w.err == nil {
		_, w.err = w.file.WriteAt(w.buf, w.end)
	}
	w.buf, w.end = w.buf[:0], w.end+int64(len(w.buf))
}

// writeRecord returns the length of the record.
func writeRecord(f file, offset int64, content payload) (int64, error) {
	w := recordWriter{file: f, start: offset, end: offset, buf: make([]byte, prefixSize, 512)}
	content(&w)
	size := w.end + int64(len(w.buf)-prefixSize) - w.start
	prefix, short := recordPrefix(size, w.checksum), w.end == w.start
	if w.buf = append(w.buf, '\n'); short {
		copy(w.buf, prefix)
	}
	if w.flush(); !short && w.err == nil {
		_, w.err = f.WriteAt(prefix, w.start)
	}
	return w.end - w.start, w.err
}

// parseJournal checks the records in a file, and returns their payloads and where the last one ends.
func parseJournal(f io.ReaderAt, size int64) (payloads []*io.SectionReader, end int64, err error) {
	in := bufio.NewReaderSize(io.NewSectionReader(f, 0, size), 64<<10)
	head, err := next(in, headerSize)
	if err != nil {
		return nil, 0, err
	}
	acknowledged, err := parseHeader(head)
	if err != nil {
		return nil, 0, err
	}
	for end = int64(headerSize); ; {
		length, ok, err := checkRecord(in)
		if err != nil {
			return nil, 0, err
		}
		if !ok {
			break
		}
		payloads = append(payloads, io.NewSectionReader(f, end+int64(prefixSize), length))
		end += int64(prefixSize) + length + 1
	}
	switch {
	case size < acknowledged:
		return nil, 0, damaged("it has %d bytes, but %d were written", size, acknowledged)
	case end < acknowledged:
		return nil, 0, damaged("record %d, at byte %d, fails its checksum", len(payloads)+1, end)
	}
	return payloads, end, nil
}

// next reads n bytes, or fewer at the end of the file or of the buffer's size. They are valid until the next read.
func next(in *bufio.Reader, n int) ([]byte, error) {
	data, err := in.Peek(min(n, in.Size()))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	_, err = in.Discard(len(data))
	return data, err
}

func parseHeader(head []byte) (acknowledged int64, err error) {
	var version int
	n, _ := fmt.Sscanf(string(head), magic+"%d %x", &version, &acknowledged)
	if n > 0 && version > formatVersion {
		return 0, fmt.Errorf("it has format %d, and this netconfd reads up to %d. Run the newer netconfd that wrote it",
			version, formatVersion)
	}
	if !bytes.Equal(head, header(acknowledged)) {
		return 0, damaged("its first line is not a valid header")
	}
	return acknowledged, nil
}

// checkRecord reads a record, and returns the length of its payload if it is whole.
func checkRecord(in *bufio.Reader) (size int64, ok bool, err error) {
	data, err := next(in, prefixSize)
	prefix := string(data)
	if n, _ := fmt.Sscanf(prefix, "%x", &size); n == 0 || size < 0 {
		return 0, false, err
	}
	var checksum uint32
	for left := size; left > 0; left -= int64(len(data)) {
		if data, err = next(in, int(min(left, math.MaxInt32))); len(data) == 0 {
			return 0, false, err
		}
		checksum = crc32.Update(checksum, castagnoli, data)
	}
	data, err = next(in, 1)
	return size, string(data) == "\n" && prefix == string(recordPrefix(size, checksum)), err
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("it is damaged: %s. Restore it from a backup, or move it away to start with no configuration",
		fmt.Sprintf(format, args...))
}

// resume opens a parsed journal for appending, and cuts off what follows end.
func (j *journal) resume(payloads []*io.SectionReader, end int64) error {
	f, err := j.open(j.path, os.O_WRONLY)
	if err != nil {
		return err
	}
	j.file, j.size, j.records = f, end, len(payloads)
	for _, p := range payloads {
		j.largest = max(j.largest, p.Size())
	}
	if err := j.cutBack(); err != nil {
		return err
	}
	j.acknowledge()
	return nil
}

// append puts a record on disk, with one fsync. After an
// error the record is not in the journal.
func (j *journal) append(content payload) error {
	size, err := writeRecord(j.file, j.size, content)
	if err == nil {
		err = j.file.Sync()
		// A failed fsync may have dropped pages that a later one never reports.
		j.unsure = err != nil
	}
	if err != nil {
		if j.cutBack() != nil {
			j.unsure = true
		}
		return err
	}
	j.size += size
	j.records++
	j.largest = max(j.largest, size)
	j.acknowledge()
	return nil
}

func (j *journal) cutBack() error {
	if err := j.file.Truncate(j.size); err != nil {
		return err
	}
	return j.file.Sync()
}

// acknowledge needs neither an fsync nor success: a header that lags is still
// true. It lies within one sector, which a disk writes whole or not at all.
func (j *journal) acknowledge() { _, _ = j.file.WriteAt(header(j.size), 0) }

// rewrite replaces the journal, atomically, with one that has a single record.
func (j *journal) rewrite(content payload) error {
	f, err := j.open(j.scratchPath(), os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	size, err := fill(f, content)
	if err == nil {
		err = os.Rename(j.scratchPath(), j.path)
	}
	if err != nil {
		_, _ = f.Close(), os.Remove(j.scratchPath())
		return err
	}
	_ = j.close() // Nothing in the old file is needed any more.
	j.file, j.size, j.records, j.largest = f, size, 1, size
	err = j.syncDir(filepath.Dir(j.path))
	j.unsure = err != nil
	return err
}

func (j *journal) scratchPath() string { return j.path + ".new" }

// fill writes a whole journal, and returns its size.
func fill(f file, content payload) (int64, error) {
	size, err := writeRecord(f, int64(headerSize), content)
	if err != nil {
		return 0, err
	}
	size += int64(headerSize)
	if _, err := f.WriteAt(header(size), 0); err != nil {
		return 0, err
	}
	return size, f.Sync()
}

func (j *journal) syncDir(path string) error {
	dir, err := j.open(path, os.O_RDONLY)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (j *journal) close() error {
	if j.file == nil {
		return nil
	}
	return j.file.Close()
}
