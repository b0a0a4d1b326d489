ALTER TABLE "record" ADD COLUMN "createdBy" TEXT;
ALTER TABLE "record" ADD COLUMN "inherited" TEXT;
ALTER TABLE "history" ADD COLUMN "createdBy" TEXT;

CREATE TABLE "record_ancestor" (
  "container" TEXT NOT NULL,
  "ancestor" TEXT NOT NULL,
  "collection" TEXT NOT NULL,
  "id" TEXT NOT NULL,
  PRIMARY KEY ("container", "ancestor", "collection", "id")
) WITHOUT ROWID;

CREATE TABLE "file_upload" (
  "container" TEXT NOT NULL,
  "hash" TEXT NOT NULL,
  "uploader" TEXT NOT NULL,
  PRIMARY KEY ("container", "hash", "uploader")
) WITHOUT ROWID;
