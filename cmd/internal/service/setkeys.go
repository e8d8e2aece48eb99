package service

import (
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/tradefile"
)

// SetKeys gives keys values that have the shapes of a trade file's, but come from no file. They count as flags do.
func (s *Service) SetKeys(ks *request.Keys, entries []tradefile.Entry) error {
	for _, entry := range entries {
		key := ks.Lookup(entry.Name)
		if key == nil {
			return request.Errorf(entry.Name, "unknown key %.40q; %s", entry.Name, keyHint(entry.Name, ks.Names(), "the keys are the names of the command's flags"))
		}
		entry.Text = s.Secrets.Hide(entry.Text, entry.Name == "device")
		if err := new(tradefile.File).Set(key, entry.Value); err != nil {
			return err
		}
	}
	return nil
}

// SetTradeKeys is [Service.SetKeys] for a request that may have assets.
func (s *Service) SetTradeKeys(r *TradeRequest, entries []tradefile.Entry) (err error) {
	r.file = &tradefile.File{}
	for i, entry := range entries {
		switch {
		case entry.Name != "assets":
			err = s.SetKeys(&r.Keys, entries[i:i+1])
		case r.takesAssets():
			err = r.readAssets(entry.Value)
		default:
			err = request.Errorf("assets", "assets: %s takes no basket, only one asset", r.command)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// AssetKeys returns the keys of an item of assets.
func AssetKeys() *request.Keys { return &newAsset(1, nil).Keys }
