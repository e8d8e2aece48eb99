package front

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

var awkwardFiles = []string{
	"package p",
	"package\np\nimport\n\"a\"\nimport /*\n*/\n(\n)\nvar x int",
	"\ufeff// func no() {\npackage p;import(\"a\";b`c`);func f(){};type T int;var a,b=1,2;const(c=iota;d)",
	"package p\r\nfunc f() {\r\n}\r\nconst a = 1.\r\nconst b = 2\r\n",
	"package p\nvar s = `\n}\nfunc no() {\\`\nvar r, q = '}', '\\''\nvar t = \"\\\"{//\"\nfunc f() { /* } */ // }\n}",
	"package p\nvar f =\nfunc() {}\nvar g func() func()\ntype S struct\n{ x int }\nvar h = math.\nPi +\n1 /\n2\nfunc last()",
	"package p\nconst a = 1 /*\n*/ const b = 2 // c\nconst /* ( */ c, /*\n*/ d = 1, // e\n2\nvar\nx int",
	"package p\nfunc (t *T) m() {}\nfunc (T) n() {}\nfunc (t (*(T)),) o() {}\nfunc\n(t G[K, V]) p() {}\nfunc f[T any]() {}",
	"package p\ntype (\n\tA = B\n\tG[T any] struct{ x T }\n)\nvar ()\nconst (σ, _ = iota, 2\nb, c\nd, e\n)\nfunc f() struct{} { return struct{}{} }",
}

// checkOutline compares the outline of a file with what Go's parser finds in it.
func checkOutline(t *testing.T, text string) {
	var got, want []string
	var texts []string
	understood := outline(text, func(name symbol, offset int) {
		got, texts = append(got, fmt.Sprint(name, offset)), append(texts, declarationAt(text, offset))
	})
	fset := token.NewFileSet()
	tree, err := parser.ParseFile(fset, "", text, parser.SkipObjectResolution)
	if err != nil {
		return
	}
	var ends []int
	for _, d := range tree.Decls {
		offset := fset.PositionFor(d.Pos(), false).Offset
		add := func(name symbol) {
			want, ends = append(want, fmt.Sprint(name, offset)), append(ends, int(d.End()-d.Pos()))
		}
		switch d := d.(type) {
		case *ast.FuncDecl:
			receiver := receiverName(d)
			if d.Recv != nil && (len(d.Recv.List) != 1 || !token.IsIdentifier(receiver)) {
				return // Go's compiler would refuse it
			}
			add(symbol{receiver, d.Name.Name})
		case *ast.GenDecl:
			eachName(d, nil, func(name *ast.Ident, _ *decl) { add(symbol{name: name.Name}) })
		}
	}
	if !understood || !slices.Equal(got, want) {
		t.Fatalf("%q: understood is %v, found %v, want %v", text, understood, got, want)
	}
	for i, declaration := range texts {
		if len(declaration) < ends[i] {
			t.Errorf("%v is cut short: %q", got[i], declaration)
		}
	}
}

func TestOutlineAgreesWithTheParser(t *testing.T) {
	names, _ := filepath.Glob("../../../sim/*.go")
	if len(names) == 0 {
		t.Fatal("found no files")
	}
	for _, name := range names {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		checkOutline(t, string(text))
	}
	for _, text := range awkwardFiles {
		if _, err := parser.ParseFile(token.NewFileSet(), "", text, 0); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzOutline(f *testing.F) {
	for _, text := range awkwardFiles {
		f.Add(text)
	}
	f.Fuzz(checkOutline)
}
