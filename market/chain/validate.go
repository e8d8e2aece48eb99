package chain

// Validate returns the error that [Read] has for these options, whatever the file holds.
func (o Options) Validate() error {
	_, err := newReader("", o)
	return err
}
