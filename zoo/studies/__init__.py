"""Work that fits one assessment many times: simulation studies, grids and profiles."""
