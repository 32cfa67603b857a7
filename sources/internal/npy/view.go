package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// View returns a .npy file of any shape. Records are a Group of their fields.
func View(path string) (*arrays.Array, error) {
	view, err := viewIn(os.DirFS(filepath.Dir(path)), filepath.Base(path), roomOf(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return view, nil
}

// ReadArchive opens a .npz file and hands a Group of its arrays to use.
func ReadArchive(path string, use func(root *arrays.Array) error) error {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return fmt.Errorf("the archive is cut short or damaged: %w", err)
	}
	defer func() { _ = archive.Close() }()
	var members []*arrays.Array
	room := roomOf(path)
	for _, file := range archive.File[:min(len(archive.File), arrays.MaxMembers)] {
		if name, ok := strings.CutSuffix(file.Name, ".npy"); ok {
			member, err := viewIn(archive, file.Name, room)
			if err != nil {
				member = &arrays.Array{Name: name, Why: err.Error()}
			}
			members = append(members, member)
		}
	}
	return use(arrays.NewParent(arrays.Group, members))
}

func viewIn(folder fs.FS, name string, r *room) (*arrays.Array, error) {
	var objects *arrays.Array
	open := func() (*Array, error) {
		file, err := folder.Open(name)
		if err != nil {
			return nil, errors.New("it cannot be opened: " + strings.TrimPrefix(err.Error(), "open "+name+": "))
		}
		a := &Array{Name: name, r: file}
		info, err := file.Stat()
		if err == nil {
			err = a.start(info.Size(), false)
		}
		if errors.Is(err, errObjects) {
			objects, err = viewOfObjects(file, info.Size(), r)
		}
		if err != nil {
			a.Close()
		}
		return a, err
	}
	a, err := open()
	if err != nil {
		return nil, err
	}
	a.Close()
	var fields []*arrays.Array
	for _, f := range a.fields {
		fields = append(fields, a.viewOf(&f, open))
	}
	view := arrays.NewParent(arrays.Group, fields)
	if objects != nil {
		view = objects
	} else if len(fields) == 1 && fields[0].Name == "" {
		view = fields[0]
	}
	view.Name = strings.TrimSuffix(name, ".npy")
	return view, nil
}

func (a *Array) viewOf(f *Field, open func() (*Array, error)) *arrays.Array {
	view := &arrays.Array{Name: f.name, Shape: a.shape, ColumnMajor: a.columnMajor, Number: f.Number, Stride: a.rowBytes, Offset: f.offset}
	read := func(use func(*Array) error) error {
		a, err := open()
		if err != nil {
			return err
		}
		defer a.Close()
		for err == nil && a.fill() {
			err = use(a)
		}
		if err != nil {
			return err
		}
		return a.Err()
	}
	switch {
	case !f.readable():
		view.Why = "values of type " + f.descr
	case f.isText() && f.Size > arrays.MaxTextBytes:
		view.Why = arrays.WhyLongText
	case f.isText():
		view.Kind, view.Strings = arrays.Text, func() (texts []string, err error) {
			err = read(func(a *Array) error {
				for ; a.at < len(a.chunk); a.at += a.rowBytes {
					texts = append(texts, a.Label(f))
				}
				return nil
			})
			return texts, err
		}
	default:
		view.Kind, view.Blocks = arrays.Numbers, func(use func([]byte) error) error {
			return read(func(a *Array) error { return use(a.chunk) })
		}
	}
	return view
}
