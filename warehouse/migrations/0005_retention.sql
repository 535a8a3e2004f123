-- Releases whose folders were removed under the retention settings. Their history stays.
CREATE TABLE store.pruned_releases (release_id VARCHAR NOT NULL, pruned_at TIMESTAMP NOT NULL);
