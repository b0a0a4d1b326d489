# `npm run codegen` turns the .graphql documents below into typed operations.
schema: schema.graphql
ignoreNoDocuments: true
config:
  # Plain strings keep the graphql package out of browser bundles.
  documentMode: string
  enumsAsTypes: true
  useTypeImports: true
  strictScalars: true
  scalars:
    Count: number
    ID: string
    JSON: unknown
    Timestamp: number
generates:
  src/protocol/operations.generated.ts:
    documents: src/protocol/*.graphql
    plugins: [typescript-operations, ./scripts/codegen-strings.cjs]
    config:
      scalars: { Count: number, ID: string, JSON: ../core/model.ts#Json, Timestamp: number }
  src/protocol/accounts/operations.generated.ts:
    documents: src/protocol/accounts/*.graphql
    plugins: [typescript-operations, ./scripts/codegen-strings.cjs]
  src/protocol/sharing/operations.generated.ts:
    documents: src/protocol/sharing/*.graphql
    plugins: [typescript-operations, ./scripts/codegen-strings.cjs]
  src/console/api/operations.generated.ts:
    documents: src/console/api/*.graphql
    plugins: [typescript-operations, typed-document-node]
    config:
      scalars: { Count: number, ID: string, JSON: ../../core/model.ts#Json, Timestamp: number }
  examples/typed-operations/operations.generated.ts:
    documents: examples/typed-operations/*.graphql
    plugins: [typescript-operations, typed-document-node]
  test/sync/operations.generated.ts:
    documents: test/sync/*.graphql
    plugins: [typescript-operations, typed-document-node]
