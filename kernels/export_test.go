package kernels

// ForgetPrograms empties the cache of compiled kernels.
func ForgetPrograms() {
	cache.Lock()
	defer cache.Unlock()
	clear(cache.programs)
	cache.nodes = 0
}
