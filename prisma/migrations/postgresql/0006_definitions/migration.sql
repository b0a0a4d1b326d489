CREATE TABLE "deployment" (
  "appId" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "generation" BIGINT NOT NULL,
  "tag" TEXT NOT NULL,
  "deployedAt" BIGINT NOT NULL,
  "sweptThrough" TEXT,
  "sweptVersion" INTEGER NOT NULL,
  "lineage" TEXT NOT NULL,
  "declarations" TEXT NOT NULL
);

ALTER TABLE "record" ADD COLUMN "appVersion" INTEGER;
ALTER TABLE "history" ADD COLUMN "appVersion" INTEGER;
