import ij.ImagePlus;
import ij.io.Opener;
import ij.measure.Calibration;
import ij.plugin.FileInfoVirtualStack;
import ij.process.ImageProcessor;
import ij.process.LUT;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** For each file, write what ImageJ makes of it: FILE.txt, and its values as FILE.raw. */
public class OpenInImageJ {
    /** Of a file larger than this, only the last plane is read. */
    static final long LARGE = 1L << 30;

    public static void main(String[] paths) throws IOException {
        for (String path : paths) {
            boolean large = new File(path).length() > LARGE;
            ImagePlus image =
                large ? FileInfoVirtualStack.openVirtual(path) : new Opener().openImage(path);
            if (image != null) {
                Files.write(Path.of(path + ".txt"), describe(image));
                writeValues(image, large ? image.getStackSize() : 1, path + ".raw");
            }
        }
        System.exit(0);
    }

    static List<String> describe(ImagePlus image) {
        Calibration scale = image.getCalibration();
        List<String> colours = new ArrayList<>();
        for (LUT table : image.getLuts()) {
            colours.add(String.format("%06X", table.getRGB(255) & 0xFFFFFF));
        }
        return List.of(
            "shape=" + image.getNFrames() + " " + image.getNSlices() + " " + image.getNChannels()
                + " " + image.getHeight() + " " + image.getWidth(),
            "size=" + scale.pixelDepth + " " + scale.pixelHeight + " " + scale.pixelWidth,
            "origin=" + scale.getZ(0) + " " + scale.getY(0) + " " + scale.getX(0),
            "unit=" + scale.getUnit(),
            "interval=" + scale.frameInterval,
            "values=" + scale.getValueUnit(),
            "composite=" + (image.getCompositeMode() == 1),
            "colours=" + String.join(" ", colours));
    }

    /** Calibrated, as big-endian floats. An RGB pixel gives three. */
    static void writeValues(ImagePlus image, int first, String path) throws IOException {
        Calibration scale = image.getCalibration();
        try (var out = new DataOutputStream(new BufferedOutputStream(new FileOutputStream(path)))) {
            for (int number = first; number <= image.getStackSize(); number++) {
                ImageProcessor plane = image.getStack().getProcessor(number);
                for (int i = 0; i < plane.getPixelCount(); i++) {
                    if (image.getBitDepth() != 24) {
                        out.writeFloat((float) scale.getCValue(plane.getf(i)));
                        continue;
                    }
                    for (int shift = 16; shift >= 0; shift -= 8) {
                        out.writeFloat(plane.get(i) >> shift & 0xFF);
                    }
                }
            }
        }
    }
}
