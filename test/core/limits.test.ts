import { expect, it } from "vitest";
import { formatBytes } from "../../src/core/limits.ts";

it("names a size in the largest unit that fits", () => {
  const sizes = [0, 1, 1023, 1536, 2 ** 20];
  expect(sizes.map(formatBytes)).toEqual(["0 bytes", "1 byte", "1023 bytes", "1.5 KiB", "1 MiB"]);
});
