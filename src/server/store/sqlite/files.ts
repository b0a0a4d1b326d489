// In the data directory.
export const SQLITE_FILE = "tidemark.db";
export const LOCK_FILE = "server.lock";
