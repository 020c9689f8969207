import type { IncomingMessage } from 'node:http'
import allowOrigins from '@fastify/cors'
import Fastify, { type FastifyRequest } from 'fastify'
import { serializerCompiler, validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod'
import { CentoError, messageOf } from '../../shared/errors.js'
import { maxNameBytes, quote } from '../../shared/names.js'
import { bearerTokenOf, type Gate } from '../access/gate.js'
import { demand, type Grant } from '../access/grant.js'
import { Api } from '../api.js'
import type { Core } from '../documents/core.js'
import type { ResolvedOptions } from '../options.js'
import { BodyBudget } from './body-budget.js'
import { type App, textOf } from './common.js'
import { documentRoutes } from './document-routes.js'
import { editorRoutes } from './editor-routes.js'
import { sendError } from './errors.js'
import { eventRoutes } from './event-routes.js'
import { moveRoutes } from './move-routes.js'
import { describeApi } from './openapi.js'
import { operatorRoutes } from './operator-routes.js'
import { sessionRoutes } from './session-routes.js'
import { versionRoutes } from './version-routes.js'

const crossOrigin = {
  methods: ['GET', 'HEAD', 'PUT', 'POST', 'DELETE'],
  exposedHeaders: ['etag', 'cento-length', 'retry-after'],
  maxAge: 3600,
}

/** The HTTP side of the server. It does not listen: requests are handed to its `routing`. */
export async function buildApp(core: Core, gate: Gate, options: ResolvedOptions): Promise<App> {
  const app = Fastify({
    bodyLimit: core.settings.limits.maxMessageBytes,
    // Above any name, even with each byte percent-encoded, so that a long one gets our own error.
    routerOptions: { maxParamLength: maxNameBytes * 32 },
    frameworkErrors: (error, _, reply) => void sendError(core, reply, error),
  }).withTypeProvider<ZodTypeProvider>()
  app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler)
  app.setErrorHandler((error, _, reply) => sendError(core, reply, error))
  app.setNotFoundHandler(({ method, url }) => {
    throw new CentoError('not_found', `There is no route ${method} ${quote(url.split('?', 1)[0])}`)
  })
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', { parseAs: 'buffer' }, async (request: FastifyRequest, body: Buffer) =>
    request.is404 || request.routeOptions.config.rawBody ? body : parseJson(request, body),
  )
  app.addHook('onRequest', async (request, reply) => {
    // Users' text must never be taken for a page.
    reply.header('x-content-type-options', 'nosniff')
    gate.screen(request.raw)
  })
  const { cors } = options.access
  if (cors) await app.register(allowOrigins, { ...crossOrigin, origin: cors.includes('*') ? '*' : cors })
  await describeApi(app, options.prefix)

  const identify = async (
    request: IncomingMessage,
    about: { session?: string; document?: string } = {},
  ): Promise<Grant> =>
    gate.identify({ token: bearerTokenOf(request), request, session: about.session, document: about.document })
  operatorRoutes(app, core, async (request) => demand(await identify(request), 'read', {}))
  if (options.editor) editorRoutes(app)
  await app.register(
    async (scope) => {
      const bodies = new BodyBudget(core.settings.limits.maxUnsavedBytes)
      scope.decorateRequest('api')
      // Before the body is read, so that only those with a token can make the server hold one.
      scope.addHook('onRequest', async (request, reply) => {
        reply.header('cache-control', 'private, no-cache')
        core.closing.signal.throwIfAborted()
        request.api = new Api(core, await identify(request.raw, request.params as object))
        if (request.method !== 'GET' && request.method !== 'HEAD') bodies.admit(request, reply)
      })
      const routes = scope.withTypeProvider<ZodTypeProvider>()
      sessionRoutes(routes, core.settings.limits)
      documentRoutes(routes)
      moveRoutes(routes)
      versionRoutes(routes)
      eventRoutes(routes, core)
    },
    { prefix: '/api' },
  )
  await app.ready()
  return app
}

/** Whatever the content type says, since `curl -d` calls everything a form. */
function parseJson({ headers }: FastifyRequest, body: Buffer): unknown {
  if (body.length === 0) return undefined
  const text = textOf({ headers, body }, false)
  try {
    return JSON.parse(text)
  } catch (cause) {
    throw new CentoError('invalid_request', `The body is not JSON: ${messageOf(cause)}`, { cause })
  }
}
