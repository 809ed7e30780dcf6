package e2e_test

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"cgmap/internal/testenv"
)

var (
	codeBlock    = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan     = regexp.MustCompile("`[^`\n]*`")
	linkTarget   = regexp.MustCompile(`\]\(([^)\s]+)[^)]*\)`)
	headingLine  = regexp.MustCompile(`(?m)^#+ +(.*?) *$`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// anchors are those that GitHub gives a page's headings.
func anchors(page string) map[string]bool {
	found := map[string]bool{}
	for _, heading := range headingLine.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		words := notInAnchors.ReplaceAllString(strings.ToLower(linkTarget.ReplaceAllString(heading[1], "")), "")
		first := strings.ReplaceAll(words, " ", "-")
		anchor := first
		for repeat := 1; found[anchor]; repeat++ {
			anchor = fmt.Sprintf("%s-%d", first, repeat)
		}
		found[anchor] = true
	}
	return found
}

func TestEveryLinkInTheManualResolves(t *testing.T) { checkLinks(t, testenv.Root(t)) }

// checkLinks follows the links of the README and the manual in a folder.
func checkLinks(t *testing.T, root string) {
	t.Helper()
	tree, pages := os.DirFS(root), []string{"README.md"}
	if err := fs.WalkDir(tree, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	links := 0
	for _, page := range pages {
		prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(fileText(t, root, page), ""), "")
		for _, link := range linkTarget.FindAllStringSubmatch(prose, -1) {
			if strings.Contains(link[1], ":") {
				continue
			}
			links++
			target := page
			file, anchor, _ := strings.Cut(link[1], "#")
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := fs.Stat(tree, target); err != nil {
				t.Errorf("%s links to %s, which is not there", page, link[1])
			} else if anchor != "" && path.Ext(target) == ".md" && !anchors(fileText(t, root, target))[anchor] {
				t.Errorf("%s links to %s, which is no heading", page, link[1])
			}
		}
	}
	if links == 0 {
		t.Error("no link was found")
	}
}
