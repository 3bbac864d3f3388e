// Package proof checks the Coq proof in spec/proof, and holds its definitions to
// the model. It has only tests. They need Coq, and so the build tag coq: run them
// with make prove.
package proof
