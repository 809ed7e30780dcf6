package secret

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func fromContent(t *testing.T, content string) (string, error) {
	path := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return FromFile(path)
}

func TestAFileIsReadHoweverItWasSaved(t *testing.T) {
	for name, content := range map[string]string{
		"plain":        "pä ss",
		"Notepad":      "\ufeffpä ss\r\n",
		"PowerShell":   "\xff\xfep\x00\xe4\x00 \x00s\x00s\x00\r\x00\n\x00",
		"Windows-1252": "p\xe4 ss\r\n",
		"empty lines":  "\npä ss\n\n",
	} {
		if got, err := fromContent(t, content); got != "pä ss" {
			t.Errorf("%s gave %q, %v", name, got, err)
		}
	}
}

func TestAFileWithoutOneLineIsRefusedAndNotRepeated(t *testing.T) {
	for _, content := range []string{"", "\r\n", "# the broker's\nhunter2\n"} {
		if _, err := fromContent(t, content); err == nil || !strings.Contains(err.Error(), "one line") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v", content, err)
		}
	}
}
