CREATE TABLE "index_entry" (
  "container" TEXT COLLATE "C" NOT NULL,
  "index" TEXT COLLATE "C" NOT NULL,
  "key" TEXT COLLATE "C" NOT NULL,
  "id" TEXT COLLATE "C" NOT NULL,
  PRIMARY KEY ("container", "index", "key", "id")
);

CREATE TABLE "index_build" (
  "container" TEXT COLLATE "C" NOT NULL,
  "index" TEXT COLLATE "C" NOT NULL,
  "startPosition" BIGINT NOT NULL,
  "lastId" TEXT COLLATE "C" NOT NULL,
  "touchedAt" BIGINT NOT NULL,
  PRIMARY KEY ("container", "index")
);
