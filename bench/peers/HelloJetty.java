import java.io.IOException;
import java.net.InetSocketAddress;
import javax.servlet.http.HttpServletRequest;
import javax.servlet.http.HttpServletResponse;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.handler.AbstractHandler;

/** The answer of hello-server.js from Jetty 9. Prints its port. */
public class HelloJetty extends AbstractHandler {
  private static final byte[] TEXT = "Hello, world!".getBytes();

  @Override
  public void handle(String path, Request base, HttpServletRequest request, HttpServletResponse response)
      throws IOException {
    base.setHandled(true);
    response.setContentType("text/plain");
    response.getOutputStream().write(TEXT);
  }

  public static void main(String[] args) throws Exception {
    Server server = new Server(new InetSocketAddress("127.0.0.1", 0));
    server.setHandler(new HelloJetty());
    server.start();
    System.out.println(server.getURI().getPort());
  }
}
