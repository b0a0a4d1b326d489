import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";
import { typeErrorsIn } from "../upgrades/surface.ts";

test("the public types accept what the docs show, and refuse mistakes", () => {
  expect(typeErrorsIn(fromRoot("test/embedding/public-types.mts"))).toEqual([]);
}, 300_000);
