import java.io.IOException;
import javax.servlet.http.HttpServletRequest;
import javax.servlet.http.HttpServletResponse;
import org.eclipse.jetty.alpn.server.ALPNServerConnectionFactory;
import org.eclipse.jetty.http2.server.HTTP2CServerConnectionFactory;
import org.eclipse.jetty.http2.server.HTTP2ServerConnectionFactory;
import org.eclipse.jetty.server.*;
import org.eclipse.jetty.server.handler.*;
import org.eclipse.jetty.util.ssl.SslContextFactory;

/** Serves ./www and echoes the body of a POST, in both versions of HTTP. The argument says whether over TLS. */
public class JettyOrigin extends AbstractHandler {
  public static void main(String[] args) throws Exception {
    Server server = new Server();
    HttpConfiguration config = new HttpConfiguration();
    HttpConnectionFactory http1 = new HttpConnectionFactory(config);
    SslContextFactory.Server tls = new SslContextFactory.Server();
    tls.setKeyStorePath("keys.p12");
    tls.setKeyStorePassword("secret");
    ServerConnector connector = Boolean.parseBoolean(args[0])
        ? new ServerConnector(server, tls, new ALPNServerConnectionFactory(), new HTTP2ServerConnectionFactory(config), http1)
        : new ServerConnector(server, http1, new HTTP2CServerConnectionFactory(config));
    connector.setHost("127.0.0.1");
    server.addConnector(connector);
    ResourceHandler files = new ResourceHandler();
    files.setResourceBase("www");
    server.setHandler(new HandlerList(new JettyOrigin(), files));
    server.start();
    System.out.println("Listening on " + connector.getLocalPort());
  }

  @Override
  public void handle(String target, Request base, HttpServletRequest request, HttpServletResponse response)
      throws IOException {
    if (!request.getMethod().equals("POST")) return;
    base.setHandled(true);
    response.getOutputStream().write(request.getInputStream().readAllBytes());
  }
}
