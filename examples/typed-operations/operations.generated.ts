/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
import type { DocumentTypeDecoration } from '@graphql-typed-document-node/core';
export type OpenContainerMutationVariables = Exact<{
  alias: string;
}>;


export type OpenContainerMutation = { openContainer: { id: string } };

export type CreateTodoMutationVariables = Exact<{
  container: string;
  data: unknown;
}>;


export type CreateTodoMutation = { createRecord: { record: { id: string, _version: number } } };

export type FinishTodoMutationVariables = Exact<{
  container: string;
  id: string;
  version: number;
}>;


export type FinishTodoMutation = { updateRecord: { record: { _version: number } } };

export type BaseSyncQueryVariables = Exact<{
  container: string;
  cursor?: string | null | undefined;
}>;


export type BaseSyncQuery = { baseSync: { cursor: string, hasMore: boolean, items: Array<{ id: string, data: unknown, _version: number }> } };

export type DeltaSyncQueryVariables = Exact<{
  container: string;
  cursor: string;
}>;


export type DeltaSyncQuery = { deltaSync: { cursor: string, hasMore: boolean, items: Array<{ id: string, data: unknown, _version: number }> } };

export type PageFragment = { cursor: string, hasMore: boolean, items: Array<{ id: string, data: unknown, _version: number }> };

export class TypedDocumentString<TResult, TVariables>
  extends String
  implements DocumentTypeDecoration<TResult, TVariables>
{
  __apiType?: NonNullable<DocumentTypeDecoration<TResult, TVariables>['__apiType']>;
  private value: string;
  public __meta__?: Record<string, any> | undefined;

  constructor(value: string, __meta__?: Record<string, any> | undefined) {
    super(value);
    this.value = value;
    this.__meta__ = __meta__;
  }

  override toString(): string & DocumentTypeDecoration<TResult, TVariables> {
    return this.value;
  }
}
export const PageFragmentDoc = new TypedDocumentString(`
    fragment Page on SyncPage {
  items {
    id
    data
    _version
  }
  cursor
  hasMore
}
    `, {"fragmentName":"Page"}) as unknown as TypedDocumentString<PageFragment, unknown>;
export const OpenContainerDocument = new TypedDocumentString(`
    mutation OpenContainer($alias: String!) {
  openContainer(input: {alias: $alias}) {
    id
  }
}
    `) as unknown as TypedDocumentString<OpenContainerMutation, OpenContainerMutationVariables>;
export const CreateTodoDocument = new TypedDocumentString(`
    mutation CreateTodo($container: ID!, $data: JSON!) {
  createRecord(container: $container, collection: "todos", data: $data) {
    record {
      id
      _version
    }
  }
}
    `) as unknown as TypedDocumentString<CreateTodoMutation, CreateTodoMutationVariables>;
export const FinishTodoDocument = new TypedDocumentString(`
    mutation FinishTodo($container: ID!, $id: ID!, $version: Int!) {
  updateRecord(
    container: $container
    collection: "todos"
    id: $id
    _version: $version
    set: {done: true}
  ) {
    record {
      _version
    }
  }
}
    `) as unknown as TypedDocumentString<FinishTodoMutation, FinishTodoMutationVariables>;
export const BaseSyncDocument = new TypedDocumentString(`
    query BaseSync($container: ID!, $cursor: String) {
  baseSync(container: $container, cursor: $cursor) {
    ...Page
  }
}
    fragment Page on SyncPage {
  items {
    id
    data
    _version
  }
  cursor
  hasMore
}`) as unknown as TypedDocumentString<BaseSyncQuery, BaseSyncQueryVariables>;
export const DeltaSyncDocument = new TypedDocumentString(`
    query DeltaSync($container: ID!, $cursor: String!) {
  deltaSync(container: $container, cursor: $cursor) {
    ...Page
  }
}
    fragment Page on SyncPage {
  items {
    id
    data
    _version
  }
  cursor
  hasMore
}`) as unknown as TypedDocumentString<DeltaSyncQuery, DeltaSyncQueryVariables>;