import Fastify, { type FastifyRequest } from 'fastify'
import { serializerCompiler, validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod'
import { CentoError, messageOf } from '../../shared/errors.js'
import { maxNameBytes, quote } from '../../shared/names.js'
import { fullAccess } from '../access/grant.js'
import { Api } from '../api.js'
import type { Core } from '../documents/core.js'
import { type App, textOf } from './common.js'
import { documentRoutes } from './document-routes.js'
import { sendError } from './errors.js'
import { moveRoutes } from './move-routes.js'
import { sessionRoutes } from './session-routes.js'
import { versionRoutes } from './version-routes.js'

/** The HTTP side of the server. It does not listen: requests are handed to its `routing`. */
export async function buildApp(core: Core): Promise<App> {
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
  app.addHook('onRequest', (_, reply, done) => {
    // Users' text must never be taken for a page.
    reply.header('x-content-type-options', 'nosniff')
    done()
  })

  app.get('/healthz', () => ({ status: 'ok' }))
  await app.register(
    async (scope) => {
      const api = new Api(core, fullAccess)
      scope.decorateRequest('api')
      scope.addHook('onRequest', async (request, reply) => {
        reply.header('cache-control', 'private, no-cache')
        request.api = api
      })
      const routes = scope.withTypeProvider<ZodTypeProvider>()
      sessionRoutes(routes, core.settings.limits)
      documentRoutes(routes)
      moveRoutes(routes)
      versionRoutes(routes)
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
