CREATE TABLE "retained_usage" (
  "container" TEXT COLLATE "C" NOT NULL PRIMARY KEY,
  "bytes" BIGINT NOT NULL
);

INSERT INTO "retained_usage" ("container", "bytes")
SELECT "container", SUM("size" + 100) FROM (
  SELECT "container", octet_length("data") AS "size" FROM "record" WHERE "deleted" = 1
  UNION ALL SELECT "container", octet_length("data") FROM "history"
  UNION ALL SELECT "container", octet_length("outcome") FROM "outcome"
) retained WHERE "container" IN (SELECT "id" FROM "container") GROUP BY "container";
