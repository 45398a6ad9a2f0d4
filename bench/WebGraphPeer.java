import it.unimi.dsi.webgraph.BVGraph;
import it.unimi.dsi.webgraph.ImmutableGraph;
import it.unimi.dsi.webgraph.LazyIntIterator;
import it.unimi.dsi.webgraph.NodeIterator;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.nio.file.Files;
import java.nio.file.Path;

/** Drives Java WebGraph. Each argument is a command: its words, divided by tabs. */
public class WebGraphPeer {
    public static void main(String[] commands) throws IOException {
        for (String command : commands) {
            String[] words = command.split("\t");
            switch (words[0]) {
                case "dump" -> dump(words[1]);
                case "store" -> store(words);
                case "time" -> time(words[1], words[2], words[3], Integer.parseInt(words[4]));
                default -> throw new IllegalArgumentException(command);
            }
        }
    }

    /** Writes the arcs as pairs of big-endian ints: in order, and by random access backwards. */
    static void dump(String name) throws IOException {
        try (DataOutputStream out = output(name + ".sequential")) {
            NodeIterator nodes = ImmutableGraph.loadOffline(name).nodeIterator();
            while (nodes.hasNext()) write(out, nodes.nextInt(), nodes.successors());
        }
        try (DataOutputStream out = output(name + ".random")) {
            ImmutableGraph graph = ImmutableGraph.load(name);
            for (int node = graph.numNodes(); node-- > 0; ) write(out, node, graph.successors(node));
        }
    }

    static DataOutputStream output(String path) throws IOException {
        return new DataOutputStream(new BufferedOutputStream(new FileOutputStream(path)));
    }

    static void write(DataOutputStream out, int node, LazyIntIterator targets) throws IOException {
        for (int target; (target = targets.nextInt()) != -1; ) {
            out.writeInt(node);
            out.writeInt(target);
        }
    }

    /** store SOURCE TARGET WINDOW CHAIN INTERVAL ZETA */
    static void store(String[] words) throws IOException {
        int[] codec = new int[4];
        for (int i = 0; i < 4; i++) codec[i] = Integer.parseInt(words[3 + i]);
        BVGraph.store(BVGraph.load(words[1]), words[2], codec[0], codec[1], codec[2], codec[3], 0, 1);
    }

    /** Prints the least seconds to encode on two threads, and to read the nodes of a file. */
    static void time(String name, String copy, String nodesFile, int repeats) throws IOException {
        BVGraph graph = BVGraph.load(name);
        IntBuffer buffer = ByteBuffer.wrap(Files.readAllBytes(Path.of(nodesFile))).asIntBuffer();
        int[] nodes = new int[buffer.remaining()];
        buffer.get(nodes);
        long encoding = Long.MAX_VALUE, reading = Long.MAX_VALUE, sum = 0;
        for (int repeat = 0; repeat < repeats; repeat++) {
            long start = System.nanoTime();
            BVGraph.store(graph, copy, 7, 3, 4, 3, 0, 2);
            encoding = Math.min(encoding, System.nanoTime() - start);
        }
        for (int repeat = 0; repeat < repeats; repeat++) {
            long start = System.nanoTime();
            sum = 0;
            for (int node : nodes) {
                LazyIntIterator targets = graph.successors(node);
                for (int target; (target = targets.nextInt()) != -1; ) sum += target;
            }
            reading = Math.min(reading, System.nanoTime() - start);
        }
        System.out.println("timed " + encoding / 1e9 + " " + reading / 1e9 + " " + sum);
    }
}
