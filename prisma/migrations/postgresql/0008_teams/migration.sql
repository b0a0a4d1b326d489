ALTER TABLE "record" ADD COLUMN "createdBy" TEXT;
ALTER TABLE "record" ADD COLUMN "inherited" TEXT;
ALTER TABLE "history" ADD COLUMN "createdBy" TEXT;

CREATE TABLE "record_ancestor" (
  "container" TEXT COLLATE "C" NOT NULL,
  "ancestor" TEXT COLLATE "C" NOT NULL,
  "collection" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  PRIMARY KEY ("container", "ancestor", "collection", "id")
);

CREATE TABLE "file_upload" (
  "container" TEXT COLLATE "C" NOT NULL,
  "hash" TEXT COLLATE "C" NOT NULL,
  "uploader" TEXT COLLATE "C" NOT NULL,
  PRIMARY KEY ("container", "hash", "uploader")
);
