package main

import (
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/verge/verge/trace"
)

// sampleRate records every key, as this cache is small. For a million entries, 0.01 would do.
const sampleRate = 1

type recording struct {
	file     *os.File
	recorder *trace.Recorder
}

func startRecording(path string) (*recording, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	recorder, err := trace.NewRecorder(file, sampleRate)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &recording{file, recorder}, nil
}

func (r *recording) finish() error {
	if err := errors.Join(r.recorder.Close(), r.file.Close()); err != nil {
		return fmt.Errorf("finishing the recording: %w", err)
	}
	stats := r.recorder.Stats()
	log.Printf("recorded %d lookups in %s, and lost %d", stats.Recorded, r.file.Name(), stats.Lost)
	return nil
}
