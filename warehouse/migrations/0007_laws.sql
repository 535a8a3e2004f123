ALTER TABLE store.priors ADD COLUMN upper_60 DOUBLE;
ALTER TABLE store.priors ADD COLUMN point_estimate DOUBLE;

-- The scale and the life are in the row's basis.
ALTER TABLE store.priors ADD COLUMN weibull_shape DOUBLE;
ALTER TABLE store.priors ADD COLUMN shape_error_factor DOUBLE;
ALTER TABLE store.priors ADD COLUMN weibull_scale DOUBLE;
ALTER TABLE store.priors ADD COLUMN scale_error_factor DOUBLE;
ALTER TABLE store.priors ADD COLUMN qualified_life DOUBLE;
ALTER TABLE store.priors ADD COLUMN margin DOUBLE;
ALTER TABLE store.priors ADD COLUMN variation DOUBLE;
