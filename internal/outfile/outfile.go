// Package outfile writes a command's output files whole or not at all.
package outfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Check reports why path could not be written, and leaves nothing behind.
func Check(path string) error {
	draft, _, err := begin(path)
	if err != nil {
		return cannotWrite(path, err)
	}
	draft.Close()
	return os.Remove(draft.Name())
}

// Write replaces the file at path with content, or leaves it as it was.
func Write(path string, content []byte) error {
	draft, target, err := begin(path)
	if err != nil {
		return cannotWrite(path, err)
	}
	_, err = draft.Write(content)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), target)
	}
	if err != nil {
		_ = os.Remove(draft.Name())
		return cannotWrite(path, err)
	}
	return nil
}

// begin creates an empty file beside the target, which is path with its links followed.
func begin(path string) (draft *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	mode := fs.FileMode(0o666)
	switch old, err := os.Stat(target); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, "", err
	case !old.Mode().IsRegular():
		return nil, "", errors.New("it is not a regular file")
	case old.Mode()&0o200 == 0:
		return nil, "", errors.New("it is read-only")
	default:
		mode = old.Mode().Perm()
	}
	draft, err = os.OpenFile(filepath.Join(filepath.Dir(target), ".verge-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	return draft, target, err
}

func cannotWrite(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: the folder %s does not exist", path, filepath.Dir(path))
	}
	// The draft's name would mean nothing to the user.
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
