import type { Feature, Foundation } from "../../../feature.ts";

export async function createHooks(foundation: Foundation): Promise<Feature> {
  const { hooks } = foundation.settings;
  if (hooks === undefined) return {};
  const [{ loadHooks }, { hooksFeature }] = await Promise.all([import("./load.ts"), import("./extension.ts")]);
  return hooksFeature(await loadHooks(hooks), foundation);
}
