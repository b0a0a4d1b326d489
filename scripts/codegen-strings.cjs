// A codegen plugin that writes each operation as one minified, typed string, to keep the client's bundle small.
const { concatAST, print, separateOperations, stripIgnoredCharacters } = require("graphql");

const TYPED = "type Typed<Result, Variables> = string & { __apiType?: (variables: Variables) => Result };";

function declaration([name, document]) {
  const { operation } = document.definitions.find(({ kind }) => kind === "OperationDefinition");
  const type = name + operation[0].toUpperCase() + operation.slice(1);
  const text = JSON.stringify(stripIgnoredCharacters(print(document)));
  return `export const ${name}Document: Typed<${type}, ${type}Variables> = ${text};`;
}

exports.plugin = (_schema, files) => {
  const operations = separateOperations(concatAST(files.map(({ document }) => document)));
  return [TYPED, ...Object.entries(operations).map(declaration), ""].join("\n");
};
