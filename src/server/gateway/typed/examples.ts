import type { AppModel, AppModels } from "../../features/typed-api/describe.ts";

const MODELS_SHOWN = 3;
const FIELDS_SHOWN = 8;

/** The documents that GraphiQL opens with: a container of the first template, and its first collections. */
export function examplesFor({ templates, values }: AppModels): string[] {
  const template = templates.find(({ models }) => models.size > 0);
  if (!template) return ["query Containers {\n  containers {\n    items { id alias title }\n  }\n}\n"];
  const container = JSON.stringify(template.exampleAlias);
  const models = [...template.models.values()].slice(0, MODELS_SHOWN);

  function selectionOf({ fields }: AppModel): string {
    const plain = [...fields.values()].filter(({ type }) => !values.embedded.has(type)).slice(0, FIELDS_SHOWN);
    return `{ ${["id", ...plain.map(({ name }) => name), "_version"].join(" ")} }`;
  }

  const opening = `openContainer(alias: ${container}, template: ${template.enumValue})`;
  const lists = models.map(
    (model) =>
      `  ${model.operations.list}(container: ${container}, first: 20) {\n    items ${selectionOf(model)}\n    cursor\n    hasMore\n  }\n`,
  );
  const changed = models.map(
    (model) => `    ${template.collectionFields.get(model.collection)} ${selectionOf(model)}\n`,
  );
  return [
    `mutation Open {\n  ${opening} {\n    id\n    role\n  }\n}\n`,
    `query List {\n${lists.join("")}}\n`,
    `subscription Follow {\n  ${template.operations.changes}(container: ${container}) {\n${changed.join("")}    cursor\n  }\n}\n`,
  ];
}
